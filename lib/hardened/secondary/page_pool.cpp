// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/page_pool.h"

#include "block/records.h"
#include "flags/options.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "platform/system.h"

namespace __hardened {
namespace {

constexpr uptr kUsualSpans = 64, kMostSpans = 1024;
// At 128 MiB, programs with many buffers lose more memory than they gain time.
constexpr uptr kMostBytes = 64 * kMiB;

struct Entry {
  Span span;
  u32 since;  // A tick.
};

struct State {
  Mutex mutex;
  Atomic<uptr> bytes;
  uptr count;
  u8 pegs;         // A bit for each place that has one; see PlaceForSpan.
  Entry *entries;  // Oldest first. Allocated at the first use.
};

HARDENED_FROZEN State *state;

// A fork may have left the entries half moved, so the child gives them up.
void Mend() {
  state->count = 0;
  state->bytes.Store(0);
}

// Needs the lock.
Span Remove(uptr index) {
  const Span span = state->entries[index].span;
  for (--state->count; index < state->count; ++index)
    state->entries[index] = state->entries[index + 1];
  state->bytes.AddUnshared(-span.size);
  ReturnMappings(1);
  return span;
}

}  // namespace

HARDENED_COLD void InitPagePool() { state = NewMetadataOrDie<State>(); }

bool PagePoolIsUsable() {
  return MayMakeOptionalCalls() && options().recycle_pages &&
         (KeepsAllMemory() ||
          (ReleaseIntervalMs() != 0 && AddressSpaceLimit() >= 32 * kMostBytes &&
           !IsLockingFutureMappings()));
}

bool PagePoolHasRoom(uptr size) {
  return state->bytes.Load() + size <= kMostBytes || KeepsAllMemory();
}

void UnmapSpan(const Span &span) {
  Unmap(span.begin - PageSize(), span.size + PageSize());
}

// Spans go just above the metadata, where upper page tables already exist.
uptr PlaceForSpan(uptr from, uptr size) {
  constexpr uptr kRoom = 32 * kMiB + 2 * kPageTableSpan;
  const uptr area = RoundDownTo(AddressOf(state), kPageTableSpan) + kRoom;
  const ScopedLock lock(&state->mutex, Mend);
  u64 taken = 0;
  for (uptr i = 0; i < state->count; ++i) {
    const uptr place = (state->entries[i].span.begin - area) / kRoom;
    taken |= place < 63 ? u64{1} << place : 0;
  }
  const uptr place = __builtin_ctzll(~taken), peg = area + place * kRoom;
  const uptr begin = peg + PageSize();
  if (size + PageSize() >= kPageTableSpan || place >= 8 * sizeof(state->pegs))
    return begin + (from - begin) % kPageTableSpan;
  // A peg is one inaccessible page, which keeps the kernel from freeing the
  // place's page table whenever a span leaves. Saves fish 2%.
  if (!(state->pegs >> place & 1) && TakeMappings(1)) {
    state->pegs |= 1 << place;
    Map(peg, PageSize(), Access::kNone, Accounting::kPooled);
  }
  // Two threads may be given one place, so short spans spread over its table.
  return begin + from % (kPageTableSpan - size - PageSize());
}

void PutSpan(const Span &span) {
  Span dropped = span;
  {
    const ScopedLock lock(&state->mutex, Mend);
    if (!state->entries)
      state->entries = NewMetadata<Entry>(kMostSpans);
    if (state->entries && TakeMappings(1)) {
      const bool is_full =
          state->count >= (KeepsAllMemory() ? kMostSpans : kUsualSpans);
      dropped = is_full ? Remove(0) : Span{};
      state->entries[state->count++] = {span, CurrentTick()};
      state->bytes.AddUnshared(span.size);
    }
  }
  if (dropped.begin)
    UnmapSpan(dropped);
}

bool TakeSpan(uptr size, uptr spare_bytes, Span *span) {
  if (!state->bytes.Load())
    return false;
  const ScopedLock lock(&state->mutex, Mend);
  const bool is_choosy = state->bytes.Load() < spare_bytes || KeepsAllMemory();
  uptr least_misfit = is_choosy ? size / 4 : kUnlimited, best = kUnlimited;
  for (uptr i = 0; i < state->count; ++i) {
    const Span &other = state->entries[i].span;
    const uptr misfit =
        Max(other.block_size, size) - Min(other.block_size, size);
    // Huge pages may at most double the memory that the span has.
    if (misfit <= least_misfit && (!other.is_huge || 2 * other.size >= size)) {
      least_misfit = misfit;
      best = i;
    }
  }
  if (best != kUnlimited)
    *span = Remove(best);
  return best != kUnlimited;
}

uptr ReleasePooledPages(u32 ticks, uptr most) {
  uptr released = 0;
  while (released < most && state->bytes.Load()) {
    uptr begin, size;
    {
      const ScopedLock lock(&state->mutex, Mend);
      if (!state->count || CurrentTick() - state->entries[0].since < ticks)
        break;
      // A big span is unmapped in parts of 2 MiB or more, to keep calls short.
      Span &oldest = state->entries[0].span;
      size = Max(most - released, kPageTableSpan);
      if (oldest.size / 2 > size) {
        begin = oldest.begin + (oldest.size -= size);
        state->bytes.AddUnshared(-size);
      } else {
        begin = oldest.begin - PageSize();
        size = Remove(0).size + PageSize();
      }
    }
    Unmap(begin, size);
    released += size;
  }
  return released;
}

bool IsPooled(uptr begin, uptr end) {
  const ScopedLock lock(&state->mutex, Mend);
  for (uptr i = 0; i < state->count; ++i) {
    const Span &span = state->entries[i].span;
    if (begin >= span.begin - PageSize() && end <= span.begin + span.size)
      return true;
  }
  return false;
}

uptr PooledBytes() { return state->bytes.Load(); }

}  // namespace __hardened
