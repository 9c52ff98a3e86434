// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// From any address to the block that it lies in or beside, small or large.
// Takes no lock, and is safe in a signal handler.

#pragma once

#include "block/address_map.h"
#include "block/records.h"
#include "platform/hardware.h"

namespace __hardened {

// A block as it was when it was looked up.
struct Block {
  enum Kind : u8 {
    kForeign,  // The address is not the heap's.
    kGap,      // It is, but belongs to no slot and no cell.
    kSlot,
    kLarge,  // The address is anywhere in the block's cell, guards included.
  };

  Kind kind;
  uptr begin;
  BlockState state{0};
  StateWord word;
  Extent *extent;     // Null for kForeign.
  uptr index;         // In the extent's grid.
  LargeBlock *large;  // For kLarge.

  Slot slot() const { return {extent, index}; }
  uptr size() const { return state.size(); }
  uptr alignment() const {
    return large
               ? large->alignment
               : state.alignment() * AlignmentUnitOf(extent->bin % kNumClasses);
  }
  uptr partition() const {
    return large ? large->partition : extent->bin / kNumClasses;
  }
};

ALWAYS_INLINE Block FindBlock(uptr address) {
  address = WithoutTag(address);
  Block block = {Block::kForeign, 0, BlockState(0), {}, nullptr, 0, nullptr};
  Extent *extent = FindExtent(address);
  if (!extent)
    return block;
  block.extent = extent;
  block.kind = Block::kGap;
  const uptr offset = address - extent->base;
  block.index = extent->by_stride.Divide(offset);
  if (offset < extent->slots_size) {
    if (address - block.slot().address() >= extent->capacity + kCanarySize)
      return block;
    block.kind = Block::kSlot;
    block.begin = block.slot().address();
    block.word = block.slot().word();
    block.state = block.word.Load();
  } else if (offset < extent->cells_size) {
    block.kind = Block::kLarge;
    block.large = LargeBlockAt(*extent, block.index);
    block.word = block.large->State();
    block.state = block.word.Load();
    block.begin = block.large->address();
  }
  return block;
}

// For reports: the block that an access at `address` was most likely meant for.
// That is the one that holds it, or else the nearest that was ever used.
Block FindNearestBlock(uptr address);

}  // namespace __hardened
