// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The bins of small blocks, in a few arenas. A cache takes slots from one
// arena, and gives each back to the arena that owns its slab. So threads that
// keep to their own blocks share neither a lock nor a cache line, which halves
// the time of two threads that fill blocks. Thread-safe.

#pragma once

#include "primary/bin.h"

namespace __hardened {

void InitPrimary();

uptr ArenaCount();
uptr CpuCount();  // That the process could use at start-up.

// Creates the bin on first use; null if memory is short.
Bin *GetBin(uptr arena, uptr bin_index);

// Bin::returned_bytes(), or 0 if there is no such bin yet.
uptr ReturnedBytes(uptr arena, uptr bin_index);

// Gives up to kMaxBatch SlotRef words of one class to their bins, as Bin::Give
// does, and overwrites them.
void ReturnSlots(u64 *words, uptr count, Random *random);

// The list goes on through Bin::next_in_process, and only ever grows.
Bin *FirstBin();

// Calls `visit` for each bin, with no lock held.
template <typename Visitor>
void ForEachBin(Visitor visit) {
  for (Bin *bin = FirstBin(); bin; bin = bin->next_in_process.LoadAcquire())
    visit(bin);
}

// 0 for a sum of bytes that has wrapped below zero, into uptr's top 1/16.
constexpr uptr UnlessBelowZero(uptr sum) {
  return sum > kUnlimited - kUnlimited / 16 ? 0 : sum;
}

// A sum that a fork may have left a little too low, and so below zero.
class Tally : public Atomic<uptr> {
 public:
  uptr Read() const { return UnlessBelowZero(Load()); }
};

// Memory in the slabs of all bins.
struct SlabTotals {
  Tally open_bytes;
  Tally prepared_bytes;           // Open, and counted as resident.
  Tally idle_bytes;               // Prepared, and in idle slabs.
  Atomic<uptr> dirty_slot;        // See NoteDirtySlot.
  Atomic<uptr> newly_held_bytes;  // Since the last scan began.
};
SlabTotals &GetSlabTotals();

}  // namespace __hardened
