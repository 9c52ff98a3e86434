// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/page_pool.h"

#include "flags/options.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "memory/placement.h"
#include "platform/mapping.h"
#include "platform/system.h"
#include "platform/vdso.h"
#include "random/entropy.h"

namespace __hardened {
namespace {

constexpr uptr kUsualSpans = 64, kMostSpans = 1024;
// Twice as much costs a program of many buffers more memory than it saves time.
constexpr uptr kMostBytes = 64 * kMiB;

struct Entry {
  Span span;
  u32 since;
};

struct State {
  Mutex mutex;
  Atomic<uptr> bytes;
  uptr count;
  uptr area;       // Where spans are put. Nothing is reserved.
  Entry *entries;  // Oldest first. Allocated at the first use.
};

HARDENED_FROZEN State *state;

// These need the lock.
Span Remove(uptr index) {
  const Span span = state->entries[index].span;
  for (--state->count; index < state->count; ++index)
    state->entries[index] = state->entries[index + 1];
  state->bytes.AddUnshared(-span.size);
  return span;
}

// Leaves `span` the frames or pages that `size` bytes need, and returns the
// rest.
Span CutAfter(Span *span, uptr size) {
  const uptr needed =
      RoundUpTo(span->offset + size, span->is_framed ? kFrameSize : PageSize());
  const uptr kept = Min(needed, span->length), end = span->offset + span->size;
  const Span rest = {
      span->address + kept, span->length - kept, 0, end - Min(end, kept), {}, 0,
      span->reuses,         span->is_framed};
  span->length = kept;
  span->size -= rest.size;
  const auto pages = static_cast<u32>(Min(size, span->size) / PageSize());
  span->resident = {Min(span->resident.first, pages),
                    Min(span->resident.end, pages)};
  return rest;
}

// A fit is judged by the bytes that would be missing or left over.
sptr FindBestFit(uptr size, bool framed, uptr spare_bytes) {
  const bool is_choosy = state->bytes.Load() < spare_bytes || KeepsAllMemory();
  uptr least_misfit = is_choosy ? size / 4 : kUnlimited;
  sptr best = -1;
  for (uptr i = 0; i < state->count; ++i) {
    const uptr other = state->entries[i].span.size;
    // Missing pages cost faults, while those left over may serve another block.
    const uptr misfit = other < size ? 2 * (size - other) : other - size;
    if (misfit <= least_misfit && state->entries[i].span.is_framed == framed) {
      least_misfit = misfit;
      best = static_cast<sptr>(i);
    }
  }
  return best;
}

}  // namespace

HARDENED_COLD void InitPagePool() {
  state = NewMetadataOrDie<State>();
  ChargeMappings(kUsualSpans);
}

bool PagePoolIsUsable() {
  return MayMakeOptionalCalls() && options().recycle_pages &&
         (KeepsAllMemory() ||
          (ReleaseIntervalMs() != 0 && AddressSpaceLimit() >= 32 * kMostBytes &&
           !IsLockingFutureMappings()));
}

bool PagePoolHasRoom(uptr size) {
  return state->bytes.Load() + size <= kMostBytes || KeepsAllMemory();
}

void UnmapSpan(const Span &span) { Unmap(span.address, span.length); }

// Keeping to one gigabyte spares the kernel a new table for each span.
uptr PlaceForSpan(uptr length) {
  ScopedLock lock(&state->mutex);
  if (!state->area)
    state->area = RandomHint(Window::kMetadata, RandomWord()) & -kGiB;
  uptr place = state->area;
  for (bool moved = place; moved;) {
    moved = false;
    for (uptr i = 0; i < Min(state->count, kUsualSpans); ++i) {
      const Span &other = state->entries[i].span;
      if (place < other.address + other.length &&
          other.address < place + length) {
        place = RoundUpTo(other.address + other.length, kFrameSize);
        moved = true;
      }
    }
  }
  return place;
}

void PutSpan(const Span &span) {
  Span dropped = span;
  {
    ScopedLock lock(&state->mutex);
    if (!state->entries)
      state->entries = NewMetadata<Entry>(kMostSpans);
    if (state->entries) {
      const bool is_full =
          state->count >= (KeepsAllMemory() ? kMostSpans : kUsualSpans);
      dropped = is_full ? Remove(0) : Span{};
      state->entries[state->count++] = {span, CurrentTick()};
      state->bytes.AddUnshared(span.size);
    }
  }
  if (dropped.address)
    UnmapSpan(dropped);
}

bool TakeSpan(uptr size, bool framed, uptr spare_bytes, Span *span) {
  if (!state->bytes.Load())
    return false;
  Span rest;
  {
    ScopedLock lock(&state->mutex);
    const sptr best = FindBestFit(size, framed, spare_bytes);
    if (best < 0)
      return false;
    *span = Remove(best);
    rest = CutAfter(span, size);
  }
  // What is left gets a new offset, so that its block is placed at random too.
  const uptr skipped =
      framed ? (2 + RandomBelow(kFrameSize / PageSize())) * PageSize()
             : PageSize();
  if (rest.size > skipped + kMaxSmallSize && Discard(rest.address, skipped)) {
    rest.offset = skipped;
    rest.size -= skipped;
    rest.resident = {0, span->resident.size() * PageSize() < size
                            ? 0
                            : static_cast<u32>(rest.size / PageSize())};
    PutSpan(rest);
  } else if (rest.length) {
    UnmapSpan(rest);
  }
  return true;
}

uptr ReleasePooledPages(u32 ticks, uptr most) {
  uptr released = 0;
  while (released < most && state->bytes.Load()) {
    Span gone;
    {
      ScopedLock lock(&state->mutex);
      if (!state->count || CurrentTick() - state->entries[0].since < ticks)
        break;
      // A long span goes in parts, so that no call takes long.
      Span &oldest = state->entries[0].span;
      const uptr wanted = Max(most - released, kFrameSize);
      if (oldest.size / 4 > wanted) {
        gone = CutAfter(&oldest, oldest.size - wanted - kFrameSize);
        state->bytes.AddUnshared(-gone.size);
      } else {
        gone = Remove(0);
      }
    }
    UnmapSpan(gone);
    released += gone.size;
  }
  return released;
}

bool IsPooled(uptr begin, uptr end) {
  ScopedLock lock(&state->mutex);
  for (uptr i = 0; i < state->count; ++i) {
    const Span &span = state->entries[i].span;
    if (begin >= span.address && end <= span.address + span.length)
      return true;
  }
  return false;
}

uptr PooledBytes() { return state->bytes.Load(); }

}  // namespace __hardened
