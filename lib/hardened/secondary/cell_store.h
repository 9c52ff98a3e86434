// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The cells that large blocks lie in. Cells of one size share extents, so that
// a block costs no mapping of its own and holes do not multiply mappings. An
// extent is unmapped when its last cell comes back. Not thread-safe.

#pragma once

#include "block/records.h"
#include "platform/list.h"

namespace __hardened {

class CellStore {
 public:
  static constexpr uptr kLargestSharedCell = 64 * kMiB;

  // A closed cell of at least `size` bytes; null if memory is short. `alone`
  // asks for an extent of its own, with no address space to spare. That is not
  // in the address map before Confirm(), since it may be absurdly large.
  // A `framed` cell is whole frames.
  LargeBlock *Take(uptr size, bool alone, bool framed, uptr live_blocks);
  static bool Confirm(LargeBlock *block);
  void Give(LargeBlock *block);

  // After a fork that stopped a thread halfway. At worst a cell is lost.
  void Mend();

  // Unmaps the empty extents that were kept.
  void ReleaseEmpty();

  template <typename Visitor>
  void ForEachCell(Visitor visit) {
    for (Extent *extent = extents_.front(); extent; extent = extent->next) {
      for (uptr cell = 0; cell < extent->cells_started; ++cell)
        visit(LargeBlockAt(*extent, cell));
    }
  }

 private:
  static constexpr uptr kSmallestCell = 16 * kKiB;
  static constexpr uptr kSizes =
      4 * Log2(kLargestSharedCell / kSmallestCell) + 1;
  static constexpr uptr kMostCellsLog = 12;

  struct SameSize {
    List<LargeBlock> free;
    uptr cells;
  };

  static uptr SizeIndex(uptr size);
  static uptr CellSize(uptr index);
  static Extent *MapExtent(const Region::Shape &shape, Accounting accounting,
                           List<Extent> *unused);
  Extent *NewExtent(const Region::Shape &shape, Accounting accounting);
  bool AddCells(uptr index, uptr live_blocks);
  bool Release(Extent *extent);
  void Recycle(Extent *extent);

  SameSize sizes_[2 * kSizes];  // The framed ones come second.
  List<Extent> extents_;
  // Records are reused only for as many cells, so that a stale reader still
  // finds records.
  List<Extent> unused_[kMostCellsLog + 1];
};

}  // namespace __hardened
