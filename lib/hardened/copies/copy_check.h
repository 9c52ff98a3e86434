// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Whether a range that starts in the heap lies within the requested bytes of a
// live block. Takes no lock, and is safe in a signal handler.

#pragma once

#include "block/tags.h"

namespace __hardened {

// Copies of fewer bytes may use the quick checks. It is 0 if none may.
extern HARDENED_HIDDEN uptr quick_copy_limit;

// False under check_copies=0, and before start-up.
extern HARDENED_HIDDEN bool checks_copies;

void InitCopyCheck();

// True for memory that is not the heap's.
ALWAYS_INLINE bool IsWithinBlock(uptr address, uptr length) {
  const Block block = FindBlock(address);
  const uptr offset = address - PointerTo(block);
  return block.kind == Block::kForeign ||
         (block.state.is_live() && offset <= block.size() &&
          length <= block.size() - offset);
}

// A quick lower bound on the bytes of a live block from `address` on: 0 or less
// if there are none, or if only FindBlock can tell. It is kRoomOutside for
// memory that is not the heap's. Needs quick_copy_limit not to be 0.
constexpr sptr kRoomOutside = __LONG_MAX__;
static_assert(kMaxAllocationSize < kRoomOutside);
ALWAYS_INLINE sptr QuickRoomAt(uptr address) {
  const Extent *extent = ExtentNear(address);
  if (!extent)
    return kRoomOutside;
  const uptr offset = address - extent->base;
  if (LIKELY(offset < extent->slots_size)) {
    const uptr index = extent->by_stride.Divide(offset);
    const Slot slot = {extent, index};
    const BlockState state = LIKELY(extent->state_size == 2)
                                 ? slot.narrow_word().Load()
                                 : slot.wide_word().Load();
    return LIKELY(state.is_live()) ? static_cast<sptr>(state.size() - offset +
                                                       index * extent->stride)
                                   : 0;
  }
  if (offset >= extent->cells_size)
    return 0;
  const LargeBlock *block =
      LargeBlockAt(*extent, extent->by_stride.Divide(offset));
  const BlockState state = block->State().Load();
  const uptr in_block = address - block->address();
  return state.is_live() && in_block <= state.size()
             ? static_cast<sptr>(state.size() - in_block)
             : 0;
}

// `length` is below quick_copy_limit.
ALWAYS_INLINE bool IsSurelyWithinBlock(uptr address, uptr length) {
  return LIKELY(static_cast<sptr>(length) <= QuickRoomAt(address));
}

}  // namespace __hardened
