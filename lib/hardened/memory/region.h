// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A region is a mapping cut into equal cells, each of which holds one slab or
// one large block. Only the pages in use are open; the rest are the guards. The
// first page of a cell and the last page of the region are guards by default.
//
// There are three ways to keep pages closed. Guard markers cost no mapping.
// Protection costs two mappings a cell, which the region takes from the budget
// when it is made. When neither is to be had the region is thinned: open
// throughout, but for as many single guard pages as the budget allows.

#pragma once

#include "memory/placement.h"
#include "platform/atomic.h"

namespace __hardened {

enum class Fence : u8 { kMarkers, kProtection, kThinned };

// How one cell is kept closed. It starts as its region's fence.
struct CellGuard {
  Fence fence;
  bool exposed;  // Its unused pages could be written, so they may not be zero.
  bool is_island;  // The budget has paid for the cell's own mappings.
};

void InitRegions();

struct GuardStats {
  bool markers_work;
  uptr thinned_cells;  // Cells of thinned regions.
  uptr failed_closes;  // Times that freed pages had to stay accessible.
};
GuardStats GetGuardStats();
void NoteFailedClose();

// Makes an open page a guard, if the kernel has markers and allows one there.
bool MarkGuard(uptr page);
void RemoveMarkers(uptr address, uptr size);

// Calls for different cells may run at the same time.
class Region {
 public:
  struct Shape {
    uptr head;       // Unused bytes before the first cell.
    uptr cell_size;  // On average: each cell starts at the next whole page.
    uptr cells;
    bool prefer_protection;
    bool never_opened;
    bool tagged;     // Its open pages have memory tags.
    uptr alignment;  // Of the region; 0 for a page.
  };

  static uptr SizeFor(const Shape &shape) {
    return RoundUpToPage(shape.head + shape.cells * shape.cell_size) +
           PageSize();
  }

  // Takes over an inaccessible range of SizeFor(shape) bytes, or unmaps it and
  // returns false.
  bool Create(uptr begin, const Shape &shape);
  // Fails, changing nothing, only when the kernel is out of mappings.
  bool Destroy();

  // Makes closed pages accessible and zero.
  bool Open(const CellGuard &guard, uptr address, uptr size);
  // Closes some of the pages of a cell that stays in use.
  bool ClosePart(const CellGuard &guard, uptr address, uptr size);
  // Closes all the open pages of a cell. If the system refuses, it zeroes them.
  void CloseCell(CellGuard *guard, uptr address, uptr size);
  // Closes pages by putting a new mapping there; under markers, a whole cell.
  // That undoes all that munmap would. Returns as Overwrite does, or ENOMEM if
  // the budget of mappings does not allow it.
  int Renew(CellGuard *guard, uptr address, uptr size);

  uptr begin() const { return begin_; }
  uptr size() const { return size_; }
  bool Holds(uptr address) const { return address - begin_ < size_; }
  const Shape &shape() const { return shape_; }
  uptr CellBegin(uptr cell) const {
    return begin_ + RoundUpToPage(shape_.head + cell * shape_.cell_size);
  }
  CellGuard NewCellGuard() const {
    return {fence_, fence_ == Fence::kThinned, fence_ == Fence::kProtection};
  }

 private:
  Access OpenAccess() const {
    return shape_.tagged ? Access::kTagged : Access::kReadWrite;
  }
  bool FenceWithMarkers();
  bool FenceThinly();
  void Charge(uptr mappings);
  bool MakeIsland(CellGuard *guard);

  uptr begin_, size_;
  Shape shape_;
  Fence fence_;
  u32 generation_;  // In which it was mapped.
  Atomic<uptr> mappings_;
};

}  // namespace __hardened
