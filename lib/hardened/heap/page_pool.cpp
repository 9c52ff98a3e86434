// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/page_pool.h"

#include "base/budget.h"
#include "base/bytes.h"
#include "base/clock.h"
#include "base/mapping.h"
#include "base/metadata.h"
#include "base/system.h"
#include "heap/release_interval.h"

namespace __hardened {
namespace {

constexpr uptr kMostRuns = 64;
constexpr uptr kMostBytes = 64 * kMiB;
constexpr uptr kSmallestRun = 32 * kKiB;

// One mapping of zeroed pages.
struct Run {
  uptr address, size;
  u64 since_ms;
};

struct State {
  Mutex mutex;
  Atomic<uptr> bytes;
  Atomic<u32> refusals;  // In a row.
  uptr count;
  Run runs[kMostRuns];
};

HARDENED_FROZEN State *state;

// An old kernel or a seccomp filter refuses every move.
bool MovesWork() { return state->refusals.Load() < 16; }

uptr Capacity() {
  if (!MayMakeOptionalCalls() || !MovesWork() || ReleaseIntervalMs() == 0)
    return 0;
  return Min(kMostBytes, AddressSpaceLimit() / 32);
}

// Wiping pages that were never touched would bring them all into memory.
bool LooksUsed(uptr address, uptr size) {
  constexpr uptr kSamples = 4;
  uptr blank = 0;
  for (uptr i = kSamples; i > 0 && blank < 2; --i) {
    const uptr end = RoundUpToPage(size / kSamples * i - size / 8);
    const uptr page = address + end - PageSize();
    blank += !LoadWord(page) && IsZero(page, PageSize());
  }
  return blank < 2;
}

// These two need the lock.
Run Remove(uptr index) {
  const Run run = state->runs[index];
  state->runs[index] = state->runs[--state->count];
  state->bytes.AddUnshared(-run.size);
  return run;
}

void Drop(const Run &run) { Unmap(run.address, run.size); }

// Small runs make way for large ones.
void Add(const Run &run) {
  while (state->count && (state->count == kMostRuns ||
                          state->bytes.Load() + run.size > Capacity())) {
    uptr smallest = 0;
    for (uptr i = 1; i < state->count; ++i) {
      if (state->runs[i].size < state->runs[smallest].size)
        smallest = i;
    }
    Drop(Remove(smallest));
  }
  state->runs[state->count++] = run;
  state->bytes.AddUnshared(run.size);
}

// From the smallest run that is enough, or else the largest.
Run Take(uptr size) {
  ScopedLock lock(&state->mutex);
  if (!state->count)
    return {};
  uptr best = 0;
  for (uptr i = 1; i < state->count; ++i) {
    const uptr have = state->runs[best].size, other = state->runs[i].size;
    if (have < size ? other > have : other >= size && other < have)
      best = i;
  }
  Run run = Remove(best);
  if (run.size > size) {
    Add({run.address + size, run.size - size, run.since_ms});
    run.size = size;
  }
  return run;
}

}  // namespace

void InitPagePool() {
  state = NewMetadataOrDie<State>();
  ChargeMappings(kMostRuns);
}

void RecyclePages(uptr address, uptr size) {
  if (size < kSmallestRun || size > Capacity())
    return;
  if (!AreUnlocked(address, size) || !ResetAttributes(address, size) ||
      !LooksUsed(address, size))
    return;
  // They are wiped where they are: touching them at another address costs as
  // much again. A write that races with this very free is not seen.
  Zero(address, size);
  const Run run = {MovePages(address, size, 0, true), size, NowMs()};
  if (!run.address) {
    state->refusals.Add(1);
    return;
  }
  if (state->refusals.Load())
    state->refusals.Store(0);
  ScopedLock lock(&state->mutex);
  Add(run);
}

uptr ReusePages(uptr address, uptr size) {
  if (size < kSmallestRun || !state->bytes.Load())
    return 0;
  const Run run = Take(size);
  if (!run.size || MovePages(run.address, run.size, address, false))
    return run.size;
  Drop(run);
  RestoreAfterFailedMove(address, run.size, Access::kNone);
  return 0;
}

bool ReleasePooledPages(u64 age_ms) {
  ScopedLock lock(&state->mutex);
  const u64 now = NowMs();
  const uptr before = state->count;
  for (uptr i = state->count; i-- > 0;) {
    if (now - state->runs[i].since_ms >= age_ms)
      Drop(Remove(i));
  }
  return state->count != before;
}

uptr PooledBytes() { return state->bytes.Load(); }

void ForEachPagePoolLock(LockVisitor visit) { visit(&state->mutex); }

}  // namespace __hardened
