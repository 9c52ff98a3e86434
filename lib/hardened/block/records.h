// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What is recorded of a large block, and under track_origins of any block. It
// is metadata: nothing of the heap's is stored in a block.

#pragma once

#include "block/extent.h"

namespace __hardened {

struct Origin {
  u32 stack;   // An id in the stack depot.
  u32 thread;  // 0 if the event has not happened.
};

struct Origins {
  Origin allocated, freed;
  u32 free_number;  // Counts the frees of the process, modulo 2^32.
};

// What one page table covers. Where two addresses agree modulo this, the kernel
// moves whole tables and huge pages between them, and not single entries.
constexpr uptr kPageTableSpan = 2 * kMiB;

// What the scan knows of a large block.
enum Hold : u8 { kNotFreed, kHeld, kUnreached, kNotPointedTo };

// While the block is live, only the thread that allocates, resizes or frees it
// may write the members that are not Atomic, apart from the scan's link.
struct LargeBlock {
  Atomic<u64> state;
  Atomic<uptr> begin;  // Of its pages.
  Atomic<uptr> lead;   // Bytes before the block: zeros, then a canary.
  Atomic<u8> hold;     // A Hold.
  Extent *extent;
  LargeBlock *next, *previous;
  LargeBlock *next_to_read;  // Belongs to the scan.
  uptr alignment;
  uptr forbidden_size;  // Bytes that ForbidUntilReuse made inaccessible.
  uptr reused_size;     // Bytes of pages that it got from the pool.
  Origins origins;
  u8 partition;
  bool sampled;
  CellGuard guard;
  bool has_moved_pages;   // Its pages came from the pool or another block.
  bool has_marked_guard;  // They brought a marker for the page before them.
  // If so, free has to put a new mapping over the page before the block, or
  // over the rest of its cell.
  bool has_changed_left_guard, has_changed_right_guard;
  bool is_huge;    // Its pages came with MADV_HUGEPAGE.
  u8 close_error;  // The errno of a failed close of the cell, or 0.
  u8 idle_owners;  // Those of the span that its pages came from.

  uptr address() const { return begin.Load() + lead.Load(); }
  uptr PagesFor(uptr size) const { return RoundUpToPage(lead.Load() + size); }
  StateWord State() const { return {AddressOf(&state), sizeof(state)}; }
  uptr CellSize() const { return extent->region.shape().cell_size; }
  uptr CellBegin() const {
    return extent->region.CellBegin((AddressOf(this) - extent->states) /
                                    sizeof(LargeBlock));
  }
};

ALWAYS_INLINE LargeBlock *LargeBlockAt(const Extent &extent, uptr cell) {
  return At<LargeBlock>(extent.states) + cell;
}

}  // namespace __hardened
