// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Looks at the heap as a whole: its counts, and its live blocks.

#pragma once

#include "primary/bin.h"
#include "secondary/secondary.h"

namespace __hardened {

// GetHeapTotals is cheap: it reads a counter in each cache. Exact while no
// other thread runs.
struct HeapTotals {
  uptr small_live_bytes;  // As requested.
  uptr small_open_bytes;  // In accessible slabs.
  LargeStats large;
  uptr pooled_bytes;
  uptr releasable_bytes;  // Idle slabs and pooled pages.
  uptr reserved_bytes;    // Address space for blocks, guards included.
  uptr metadata_bytes;

  uptr live_bytes() const { return small_live_bytes + large.live_bytes; }
  uptr open_bytes() const {
    return small_open_bytes + large.open_bytes + pooled_bytes;
  }
};
HeapTotals GetHeapTotals();

// GetClassStats is slow: it reads the state of every slot.
struct ClassStats {
  BinStats of[kNumClasses];
};
void GetClassStats(ClassStats *stats);

// Visits the live blocks that start in the range. Stops the heap meanwhile.
void ForEachLiveBlock(uptr begin, uptr size, BlockVisitor visit, void *context);

// Prints to the caller's ScopedLog.
void PrintStats();

}  // namespace __hardened
