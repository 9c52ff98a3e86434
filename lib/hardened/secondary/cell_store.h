// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The cells that large blocks lie in. Cells of one size share extents, so that
// holes do not multiply mappings. An extent is unmapped when its last cell
// comes back, but one may be kept for each size. Not thread-safe.

#pragma once

#include "block/records.h"
#include "platform/list.h"

namespace __hardened {

class CellStore {
 public:
  enum Kind {
    // An extent of its own, with no address space to spare. Confirm adds it to
    // the address map, once the kernel has accepted its perhaps absurd size.
    kAlone,
    kProtected,  // Its guards are inaccessible mappings, if the budget allows.
    kMarked,     // Its guards are markers, if the kernel has them.
  };

  // A closed cell of at least `size` bytes; null if memory is short.
  LargeBlock *Take(uptr size, Kind kind);
  static bool Confirm(LargeBlock *block);
  void Give(LargeBlock *block);

  // After a fork that stopped a thread halfway. At worst a cell is lost, and
  // keeps its extent mapped.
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
      4 * Log2(kMaxAllocationSize / kSmallestCell * 4) + 1;
  static constexpr uptr kMostCellsLog = 12;

  struct SameSize {
    List<LargeBlock> free;
    uptr cells;
  };

  Extent *NewExtent(const Region::Shape &shape, Accounting accounting);
  bool AddCells(uptr index);
  void Release(Extent *extent);

  List<Extent> extents_;
  // Records of unmapped extents, by Log2(cells). Each is reused only for the
  // same number of cells, so a lock-free reader with a stale pointer is safe.
  List<Extent> unused_[kMostCellsLog + 1];
  SameSize sizes_[2 * kSizes];  // Odd indices are kMarked, even kProtected.
};

}  // namespace __hardened
