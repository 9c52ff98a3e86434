// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Gives each call a cache. A thread that owns one uses it without a lock; when
// it exits the cache is parked, quarantine and all, for the next new thread.
// Any other thread borrows one of a shared set for each call. By default a
// thread earns its own cache after 128 calls, and each CPU allows two owned
// caches and one shared, so that memory does not grow with the number of
// threads.
//
// A forked child leaves the caches of the parent's other threads alone, since
// they may have been in the middle of a call.

#pragma once

#include "cache/cache.h"
#include "platform/mutex.h"

namespace __hardened {

// Without `has_fast_path`, Cache::pass never equals GatePass().
void InitCaches(bool has_fast_path);

// Registers the destructor that parks a cache. It comes after the rest of
// start-up, since it calls libc, and no thread owns a cache before it.
void EnableOwnedCaches();

// A cache for the length of one call. Its holder must not call the program.
class ScopedCache {
 public:
  // In a process with threads, long slots go through a shared cache. Their
  // pages can then be given back while the thread that freed them sleeps.
  explicit ScopedCache(bool for_long_slot);
  ~ScopedCache() {
    if (borrowed_)
      borrowed_->Unlock();
  }
  ScopedCache(const ScopedCache &) = delete;
  void operator=(const ScopedCache &) = delete;

  Cache *operator->() const { return cache_; }

 private:
  Cache *cache_;
  Mutex *borrowed_ = nullptr;
};

// The caches in turn, for upkeep: the shared ones, then the others.
struct CacheEntry;
CacheEntry *FirstCache();
CacheEntry *NextCache(CacheEntry *entry);

// Calls `visit` with the entry's cache, unless another thread owns that or it
// was never used.
void VisitIfIdle(CacheEntry *entry, void (*visit)(Cache *, void *context),
                 void *context);

template <typename Visitor>
void VisitIfIdle(CacheEntry *entry, Visitor visit) {
  VisitIfIdle(
      entry,
      [](Cache *cache, void *self) { (*static_cast<Visitor *>(self))(cache); },
      &visit);
}

// Calls visit(cache, bin) for each lane of those caches.
template <typename Visitor>
void ForEachIdleLane(Visitor visit) {
  for (CacheEntry *entry = FirstCache(); entry; entry = NextCache(entry)) {
    VisitIfIdle(entry, [&visit](Cache *cache) {
      for (uptr bin = 0; bin < cache->lanes_end(); ++bin)
        visit(cache, bin);
    });
  }
}

// If this thread owns a cache, brings its next turn for upkeep forward.
void HurryOwnedCache();

uptr LiveSmallBytes();
void AddCacheStats(BinStats *stats);

}  // namespace __hardened
