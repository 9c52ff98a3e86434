// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/upkeep.h"

#include "cache/cache_registry.h"
#include "errors/errors.h"
#include "memory/budget.h"
#include "memory/gate.h"
#include "memory/metadata.h"
#include "platform/vdso.h"
#include "primary/primary.h"
#include "secondary/page_pool.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

constexpr u32 kTicksToKeep = 3;
constexpr uptr kAllowance = 16 * kMiB;
constexpr sptr kWorkPerCall = 384 * kKiB;  // It takes under a millisecond.
constexpr sptr kWorkOfVisit = 4 * kKiB;

// A sweep visits the idle caches, the bins and the page pool, over as many
// calls as it needs.
struct State {
  // Held by the thread that calls Sweep. A fork may leave the members below
  // half updated, which is harmless.
  Mutex mutex;
  Atomic<u64> next_tick_ms;
  Atomic<uptr> next_peak;
  Atomic<bool> is_sweeping;
  CacheEntry *next_cache;
  Bin *next_bin;
  bool sweeps_again;
};

HARDENED_FROZEN State *state;

uptr BytesInUse() {
  return GetSlabTotals().prepared_bytes.Read() + GetLargeStats().open_bytes +
         PooledBytes();
}

// Whether idle slabs exceed the allowance. The allowance includes the memory
// that one scan makes idle, since the program is about to use that again.
bool HasExcess(uptr margin = 0) {
  const uptr allowance =
      ReleaseIntervalMs() ? kAllowance + BytesReleasedByEachScan() : 0;
  return GetSlabTotals().idle_bytes.Read() > allowance + margin;
}

bool IsOld(u32 since) { return CurrentTick() - since >= kTicksToKeep; }

// Returns whether the clock has ticked.
bool AdvanceClock() {
  const u64 now = NowMs(), due = state->next_tick_ms.Load();
  const u64 period = Max<u64>(ReleaseIntervalMs() / 2, 10);
  u32 ticks = 0;
  if (now >= due) {
    ticks = due ? Min<u64>(1 + (now - due) / period, kTicksToKeep) : 0;
    state->next_tick_ms.Store(now + period);
  }
  // The peak only rises. So a program that goes round the same phases soon
  // keeps the memory of all of them, and stops faulting it in again.
  const uptr used = BytesInUse();
  if (used >= state->next_peak.Load()) {
    ticks += kTicksToKeep - 1;
    state->next_peak.Store(used + used / 32 + kMiB / 2);
  }
  AddTicks(ticks);
  return ticks;
}

// These two subtract the bytes that they handle from `work`, and return true if
// they finished before it ran out.

bool SweepCache(Cache *cache, sptr *work) {
  u32 last_use;
  for (uptr bin = 0; bin < cache->lanes_end() && *work > 0; ++bin) {
    if (cache->LastUse(bin, &last_use) && IsOld(last_use))
      *work -= kWorkOfVisit + static_cast<sptr>(cache->Flush(bin));
  }
  return *work > 0;
}

bool SweepBin(const LockedBin &bin, sptr *work) {
  while (*work > 0 && !bin->is_being_scanned()) {
    Slab *slab = bin->Oldest(SlabUse::kIdle);
    const bool is_excess = slab && HasExcess();
    if (!is_excess && (!slab || !IsOld(slab->since))) {
      slab = bin->Oldest(SlabUse::kSparse);
      if (!slab || !IsOld(slab->since))
        break;
    }
    *work -= kWorkOfVisit + static_cast<sptr>(slab->prepared_bytes());
    bin->Release(slab);
  }
  return *work > 0;
}

// Returns whether the sweep has more to do.
bool TakeStep() {
  sptr work = kWorkPerCall;
  for (bool done = true; state->next_cache; work -= kWorkOfVisit / 16) {
    VisitIfIdle(state->next_cache,
                [&](Cache *cache) { done = SweepCache(cache, &work); });
    if (!done || work <= 0)
      return true;
    state->next_cache = NextCache(state->next_cache);
  }
  for (; Bin *bin = state->next_bin;
       state->next_bin = bin->next_in_process.LoadAcquire()) {
    if (bin->HasSpareSlabs() && !SweepBin(LockedBin(bin), &work))
      return true;
  }
  return ReleasePooledPages(kTicksToKeep, kWorkPerCall);
}

bool IsDue() {
  return state->is_sweeping.Load() || NowMs() >= state->next_tick_ms.Load() ||
         BytesInUse() >= state->next_peak.Load() || HasExcess();
}

void Sweep() {
  state->sweeps_again |= AdvanceClock();
  if (!state->is_sweeping.Load()) {
    state->next_cache = state->sweeps_again ? FirstCache() : nullptr;
    state->next_bin = FirstBin();
    state->sweeps_again = false;
  }
  const bool has_more = TakeStep();
  state->is_sweeping.Store(has_more);
  if (has_more)
    HurryOwnedCache();
}

}  // namespace

HARDENED_COLD void InitUpkeep() {
  state = NewMetadataOrDie<State>();
  state->next_peak.Store(kMiB);
}

bool UpkeepIsPending() { return state->is_sweeping.Load(); }

void DoUpkeep() {
  if (UNLIKELY(options().scan_before_reuse))
    Scan(Urgency::kIfDue);
  if (UNLIKELY(ReleaseIntervalMs() >= 0 && IsDue())) {
    const ScopedEntry entry(ScopedEntry::kGivesUp);
    // From 2 MiB above the allowance, each thread waits for its turn to sweep.
    // Otherwise all might go to sleep with the excess still in memory.
    if (!entry.gave_up() &&
        (HasExcess(2 * kMiB) ? state->mutex.Lock() : state->mutex.TryLock()) !=
            Mutex::kBusy) {
      Sweep();
      state->mutex.Unlock();
    }
  }
  ReportDirtySlotIfAny();
}

// Trims the bins and lanes to which at least `least` bytes have come back.
static bool Trim(Urgency scan, uptr least) {
  const ScopedEntry entry;
  bool released = false;
  ForEachIdleLane([&](Cache *cache, uptr index) {
    u32 last_use;
    if (cache->LastUse(index, &last_use) &&
        (!least || options().scan_before_reuse ||
         cache->LongBytes(index) + ReturnedBytes(cache->arena, index) >= least))
      released |= cache->Flush(index) != 0;
  });
  Scan(scan);
  ForEachBin([&](Bin *bin) {
    if (bin->returned_bytes() >= least)
      released |= LockedBin(bin)->Trim();
  });
  ReportDirtySlotIfAny();
  return ReleasePooledPages(0) || released;
}

bool TrimHeap(Urgency scan) { return Trim(scan, 0); }

bool TrimHeapIfWorthwhile() {
  // As much as glibc leaves at the top of its heap by default.
  constexpr uptr kLittle = 128 * kKiB;
  const ScopedEntry entry;
  uptr bytes = PooledBytes() + GetSlabTotals().newly_held_bytes.Load();
  ForEachBin([&bytes](Bin *bin) { bytes += bin->returned_bytes(); });
  ForEachIdleLane(
      [&bytes](Cache *cache, uptr bin) { bytes += cache->LongBytes(bin); });
  return (bytes >= kLittle || NewlyHeldCells().blocks) &&
         Trim(Urgency::kIfWorthwhile, kSmallestPage);
}

}  // namespace __hardened
