// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// realloc for a small block that stays small, by the steps of allocator.h.

#pragma once

#include "heap/allocator.h"
#include "heap/slow_path.h"
#include "platform/copy.h"

namespace __hardened {

// A block stays in its slot while its size stays in the slot's class.
ALWAYS_INLINE bool KeepsItsSlot(const Extent &extent, uptr new_size) {
  return new_size <= kMaxSmallSize &&
         ClassOf(new_size) == extent.bin % kNumClasses;
}

// Zeroes the bytes that a block loses or gains by a resize within its slot, so
// that no old data remains.
ALWAYS_INLINE void ZeroChangedPart(const Extent &extent, uptr block, uptr size,
                                   uptr new_size) {
  const uptr kept = Min(size, new_size);
  Zero(block + kept, Max(size, GuardedSize(extent, new_size)) - kept);
}

// `size` is not zero. Returns null, having changed nothing, where the caller
// needs Reallocate.
ALWAYS_INLINE void *TryToReallocate(void *pointer, uptr size, Call call) {
  const uptr block = AddressOf(pointer);
  Cache *cache = ReadyCache();
  Slot slot;
  if (UNLIKELY(!cache || !FindSlotAt(block, &slot)))
    return nullptr;
  const Extent &extent = *slot.extent;
  const BlockState state = slot.word().Load();
  if (UNLIKELY(!PlainlyFits(kFree, state, extent)))
    return nullptr;
  if (KeepsItsSlot(extent, size)) {
    if (UNLIKELY(!HasIntactEdges(extent, block, state.size()) ||
                 !Seize(slot.word(), state)))
      return nullptr;
    ZeroChangedPart(extent, block, state.size(), size);
    slot.word().Store(BlockState::Live(Family::kMalloc, size, 0));
    cache->live_bytes.AddUnshared(size - state.size());
    return pointer;
  }
  // Another thread may be scanning, so the move needs Reallocate's ScopedMove.
  if (UNLIKELY(options().scan_before_reuse && !NeverHadThreads()))
    return nullptr;
  void *result = Allocate({size, Family::kMalloc, 0, extent.bin / kNumClasses},
                          call, [] { return nullptr; });
  if (UNLIKELY(!result))
    return nullptr;
  CopyBytes(AddressOf(result), block, Min(size, state.size()));
  if (UNLIKELY(!extent.is_usual || !FreeSlot<true>(slot, block, kFree, cache)))
    FreeAnySlot(pointer, kFree, call, slot);
  return result;
}

}  // namespace __hardened
