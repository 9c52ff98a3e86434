// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// malloc and free. Allocate and Deallocate serve a small block from the
// thread's own cache, with no lock and no system call. On any doubt they change
// nothing, and leave by one call to `otherwise`. That callback leads to the
// functions of slow_path.h, which do the rare work, use the same steps, and
// have errors/ report what is wrong.

#pragma once

#include "block/canary.h"
#include "block/request.h"
#include "cache/cache.h"
#include "flags/options.h"
#include "memory/gate.h"
#include "platform/libc.h"

namespace __hardened {

// The thread's own cache. Null if the gate is closed, if this is the first call
// after a fork, or if the options need work in every call.
ALWAYS_INLINE Cache *ReadyCache() {
  Cache *cache = owned_cache;
  return LIKELY(cache && cache->pass == GatePass()) ? cache : nullptr;
}

ALWAYS_INLINE BlockState StateFor(const Request &request, uptr class_id) {
  return BlockState::Live(request.family, request.size,
                          request.alignment / AlignmentUnitOf(class_id));
}

// HandOut for any slot; out of line, so that HandOut needs no stack frame.
void *FinishHandOut(SlotRef ref, BlockState state, bool zeroed, Call call);

// Makes a free slot live, if it is still as free left it: all zeros.
ALWAYS_INLINE void *HandOut(SlotRef ref, BlockState state, bool zeroed,
                            Call call) {
  const Slot slot = ref.slot();
  const uptr address = slot.address();
  if (UNLIKELY(ref.is_unprepared() || !slot.extent->is_checked_inline ||
               !IsZeroInline(address, slot.extent->capacity)))
    return FinishHandOut(ref, state, zeroed, call);
  slot.narrow_word().Store(state);
  return At<void>(address);
}

template <typename Otherwise>
ALWAYS_INLINE void *Allocate(const Request &request, Call call,
                             Otherwise otherwise) {
  Cache *cache = ReadyCache();
  if (UNLIKELY(!cache))
    return otherwise();
  if (UNLIKELY(request.size - 1 >= kMaxShortSize ||
               request.alignment > kMaxSmallAlignment))
    return otherwise();
  // Each size and each partition has slabs of its own.
  const uptr class_id = ClassOf(request.size, request.alignment);
  const uptr bin = BinIndex(request.partition, class_id);
  if (UNLIKELY(!cache->CanTake(bin)))
    return otherwise();
  // The slot has had its wait, and is drawn at random.
  const SlotRef ref = cache->Take(bin);
  cache->live_bytes.AddUnshared(request.size);
  // The slot holds no old data, and has not been written to since its free.
  return HandOut(ref, StateFor(request, class_id), request.zeroed, call);
}

// Whether the block is live and matches the claim exactly; the slow path judges
// the rest. free accepts any alignment, but delete must name the block's.
ALWAYS_INLINE bool PlainlyFits(const Claim &claim, BlockState state,
                               const Extent &extent) {
  if (claim.has_size && claim.size != state.size())
    return false;
  if (claim.has_alignment)
    return state.family() == claim.family && extent.is_narrow() &&
           claim.alignment && state.alignment() == claim.alignment;
  return claim.family == Family::kMalloc
             ? state.family() == Family::kMalloc
             : state.IsLiveAndUnaligned(claim.family);
}

// kUsual, below, compiles a function for an extent whose is_usual is true.

template <bool kUsual = false>
ALWAYS_INLINE bool HasIntactEdges(const Extent &extent, uptr block, uptr size) {
  return (!kUsual && (!size || !options().canaries)) ||
         !DamageAround<kUsual>(extent, block, size);
}

// Marks the block as not live, so that exactly one of two racing threads
// succeeds. A process that never had threads skips the mark.
ALWAYS_INLINE bool Seize(StateWord word, BlockState state) {
  return LIKELY(NeverHadThreads()) || word.Replace(state, state.Seized());
}

template <bool kUsual = false>
ALWAYS_INLINE void Wipe(const Extent &extent, uptr block, uptr size) {
  if (kUsual)
    ZeroInline(block, extent.capacity);
  else if (size > kMaxShortSize && options().zero_on_free)
    ZeroSparsely(block, size);
  else if (size && options().zero_on_free)
    Zero(block, WipedSize(extent, size));
}

// Frees the block that starts a slot. Returns false, having changed nothing, on
// any doubt.
template <bool kUsual>
ALWAYS_INLINE bool FreeSlot(Slot slot, uptr block, const Claim &claim,
                            Cache *cache) {
  const Extent &extent = *slot.extent;
  const StateWord word = kUsual ? slot.narrow_word() : slot.word();
  const BlockState state = word.Load();
  // The block is live, and of the caller's family and size.
  if (UNLIKELY(!PlainlyFits(claim, state, extent)))
    return false;
  // The block had no overflow and no underflow.
  if (UNLIKELY(!HasIntactEdges<kUsual>(extent, block, state.size())))
    return false;
  // No other thread frees it at the same time.
  if (UNLIKELY(!cache->CanPut(extent.bin) || !Seize(word, state)))
    return false;
  // The block's contents are zeroed.
  Wipe<kUsual>(extent, block, state.size());
  // The slot waits in the ring before it is used again.
  cache->Put(extent.bin, SlotRef(slot));
  cache->live_bytes.AddUnshared(-state.size());
  if (!kUsual)
    cache->PrefetchTop(extent.bin);
  word.Store(state.Freed());
  ForgetPointer();
  return true;
}

// FreeSlot<false>, or else the slow path.
void FreeAnySlot(void *pointer, const Claim &claim, Call call, Slot slot);

template <typename Otherwise>
ALWAYS_INLINE void Deallocate(void *pointer, const Claim &claim, Call call,
                              Otherwise otherwise) {
  Cache *cache = ReadyCache();
  // The pointer is the start of a slot.
  Slot slot;
  if (UNLIKELY(!cache || !FindSlotAt(AddressOf(pointer), &slot)))
    return otherwise();
  // Passing a copy lets the compiler go on treating `claim` as a constant. free
  // needs no copy, and so no room on the stack.
  if (UNLIKELY(!slot.extent->is_usual))
    return &claim == &kFree ? FreeAnySlot(pointer, kFree, call, slot)
                            : FreeAnySlot(pointer, Claim(claim), call, slot);
  if (UNLIKELY(!FreeSlot<true>(slot, AddressOf(pointer), claim, cache)))
    otherwise();
}

}  // namespace __hardened
