// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "cache/cache_registry.h"

#include <pthread.h>

#include "flags/options.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "platform/hardware.h"
#include "platform/libc.h"
#include "primary/primary.h"

namespace __hardened {

HARDENED_THREAD_LOCAL Cache *owned_cache;

struct CacheEntry {
  // Guards a shared cache, and one that has no owner.
  Mutex mutex;
  Atomic<u32> generation;  // Of the cache's last use; 0 for never.
  Atomic<uptr> owner;      // ThreadIdentity(), or 0.
  CacheEntry *next;        // Among those that can be owned.
  Cache cache;
};

namespace {

struct State {
  Mutex mutex;                 // For taking a cache to own.
  Atomic<CacheEntry *> first;  // Owned and parked caches. The list only grows.
  Atomic<uptr> parked;         // Roughly, the number of parked caches.
  Atomic<u32> borrowers;
  Atomic<bool> may_own;
  uptr count;
  pthread_key_t key;
};

HARDENED_FROZEN State *state;
HARDENED_FROZEN CacheEntry *shared;
HARDENED_FROZEN uptr shared_count, most_owners;
HARDENED_FROZEN bool gives_passes;

HARDENED_THREAD_LOCAL bool may_not_own;
HARDENED_THREAD_LOCAL u8 loans;          // Modulo 256.
HARDENED_THREAD_LOCAL u16 shared_index;  // Plus one; 0 before the first use.

// seal_metadata cannot protect the thread-local owned_cache, so it is then
// ignored: a forged value must not steer code that can write metadata.
CacheEntry *OwnedEntry() {
#pragma GCC diagnostic ignored "-Winvalid-offsetof"
  return owned_cache && !IsSealed()
             ? At<CacheEntry>(AddressOf(owned_cache) -
                              __builtin_offsetof(CacheEntry, cache))
             : nullptr;
}

// Seeds a cache that is new, or new to a forked child.
ALWAYS_INLINE Cache *Refreshed(CacheEntry *entry) {
  if (UNLIKELY(entry->generation.Load() != Generation())) {
    entry->generation.Store(Generation());
    entry->cache.Reseed();
    entry->cache.pass = gives_passes ? entry->generation.Load() : ~u32{0};
  }
  return &entry->cache;
}

void ParkAtThreadExit(void *) {
  may_not_own = true;
  if (CacheEntry *entry = OwnedEntry()) {
    owned_cache = nullptr;
    entry->owner.StoreRelease(0);
    state->parked.Add(1);
  }
}

// Needs the registry's lock.
CacheEntry *FindCacheToOwn() {
  CacheEntry *parked = nullptr;
  uptr owners = 0;
  for (CacheEntry *entry = state->first.Load(); entry; entry = entry->next) {
    const uptr owner = entry->owner.LoadAcquire();
    const bool is_current = entry->generation.Load() == Generation();
    // A thread that first allocates after the destructors' last round never
    // parks its cache. If this thread has its identity, that thread is dead.
    if (owner == ThreadIdentity() && is_current)
      return entry;
    owners += owner && is_current;
    parked = owner ? parked : entry;
  }
  state->parked.Store(Max<uptr>(parked ? state->parked.Load() : 0, 1) - 1);
  if (parked || owners >= most_owners)
    return parked;
  auto *entry = NewMetadata<CacheEntry>();
  if (entry) {
    entry->cache.arena = state->count++ % ArenaCount();
    entry->next = state->first.Load();
    state->first.StoreRelease(entry);
  }
  return entry;
}

NOINLINE void TakeOwnCache() {
  CacheEntry *entry;
  {
    const ScopedLock lock(&state->mutex);
    entry = FindCacheToOwn();
    if (!entry)
      return;
    const ScopedLock upkeep(&entry->mutex,
                            [entry] { entry->cache.ForgetLanes(); });
    entry->owner.Store(ThreadIdentity());
    owned_cache = Refreshed(entry);
  }
  // pthread_setspecific may allocate, so the cache is in place first.
  if (pthread_setspecific(state->key, entry) != 0)
    ParkAtThreadExit(nullptr);
}

// The first thread has a cache at once, and so does a new thread if one is
// parked. Any other thread may try for one after each 128 borrowings.
bool HasEarnedCache() {
  constexpr u8 kLoansToEarn = 128;
  return ++loans % kLoansToEarn == 0 || !state->first.Load() ||
         (!shared_index && (options().cache_model == kExclusiveCaches ||
                            state->parked.Load())) ||
         NeverHadThreads();
}

// A thread keeps to one shared cache until it finds that one busy.
CacheEntry *Borrow() {
  if (UNLIKELY(uptr{shared_index} - 1 >= shared_count))
    shared_index = state->borrowers.Add(1) % shared_count + 1;
  constexpr uptr kMostTries = 4;
  for (uptr tries = 1;; ++tries) {
    CacheEntry *entry = &shared[shared_index - 1];
    const Mutex::Outcome outcome = tries < Min(kMostTries, shared_count)
                                       ? entry->mutex.TryLock()
                                       : entry->mutex.Lock();
    if (UNLIKELY(outcome == Mutex::kInherited))
      entry->cache.ForgetLanes();
    if (LIKELY(outcome != Mutex::kBusy))
      return entry;
    shared_index = shared_index % shared_count + 1;
  }
}

}  // namespace

HARDENED_COLD void InitCaches(bool has_fast_path) {
  gives_passes = has_fast_path;
  state = NewMetadataOrDie<State>();
  const uptr few = Min<uptr>(CpuCount(), 512);
  most_owners =
      options().cache_model == kExclusiveCaches ? kUnlimited : 2 * few;
  // The shared caches take at most 1/64 of a limited address space.
  shared_count = options().shared_cache_count
                     ? options().shared_cache_count
                     : Max<uptr>(1, Min(few, AddressSpaceLimit() / 64 /
                                                 sizeof(CacheEntry)));
  shared = NewMetadataOrDie<CacheEntry>(shared_count);
}

HARDENED_COLD void EnableOwnedCaches() {
  // seal_metadata could not protect a thread's pointer to its own cache.
  if (options().cache_model != kSharedCaches && !IsSealed() &&
      pthread_key_create(&state->key, ParkAtThreadExit) == 0)
    state->may_own.StoreRelease(true);
}

ScopedCache::ScopedCache(bool for_long_slot) {
  if (!owned_cache && !may_not_own && state->may_own.LoadAcquire() &&
      HasEarnedCache())
    TakeOwnCache();
  CacheEntry *entry = OwnedEntry();
  if (entry)
    Refreshed(entry);
  if (!entry || (for_long_slot && !NeverHadThreads())) {
    entry = Borrow();
    borrowed_ = &entry->mutex;
    if (UNLIKELY(!entry->generation.Load()))
      entry->cache.arena = (entry - shared) % ArenaCount();
  }
  cache_ = Refreshed(entry);
}

CacheEntry *FirstCache() {
  return state->borrowers.Load() ? shared : state->first.LoadAcquire();
}

CacheEntry *NextCache(CacheEntry *entry) {
  const uptr index = (AddressOf(entry) - AddressOf(shared)) / sizeof(*entry);
  return index + 1 < shared_count ? entry + 1
         : index < shared_count   ? state->first.LoadAcquire()
                                  : entry->next;
}

void VisitIfIdle(CacheEntry *entry, void (*visit)(Cache *, void *),
                 void *context) {
  if (&entry->cache == owned_cache && !IsSealed())
    return visit(Refreshed(entry), context);
  if (entry->owner.Load() || !entry->generation.Load())
    return;
  const ScopedLock lock(&entry->mutex, [entry] { entry->cache.ForgetLanes(); });
  if (!entry->owner.LoadAcquire())
    visit(Refreshed(entry), context);
}

void HurryOwnedCache() {
  if (CacheEntry *entry = OwnedEntry())
    entry->cache.HurryNextTurn();
}

uptr LiveSmallBytes() {
  uptr sum = 0;
  for (CacheEntry *entry = FirstCache(); entry; entry = NextCache(entry))
    sum += entry->cache.live_bytes.Load();
  // The sum may see a free and miss the allocation.
  return UnlessBelowZero(sum);
}

void AddCacheStats(BinStats *stats) {
  for (CacheEntry *entry = FirstCache(); entry; entry = NextCache(entry))
    entry->cache.AddStats(stats);
}

}  // namespace __hardened
