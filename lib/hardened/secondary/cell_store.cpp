// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/cell_store.h"

#include "block/address_map.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "random/entropy.h"
#include "secondary/unmapped_blocks.h"

namespace __hardened {

// For large blocks, Extent::bin is an index into sizes_, or this.
constexpr u16 kNoIndex = 0xffff;

Extent *CellStore::NewExtent(const Region::Shape &shape,
                             Accounting accounting) {
  Region region;
  if (!PlaceRegion(&region, shape, accounting))
    return nullptr;
  List<Extent> &unused = unused_[Log2(shape.cells)];
  Extent *extent = unused.front();
  if (extent)
    unused.Remove(extent);
  else
    extent = static_cast<Extent *>(
        AllocateMetadata(sizeof(Extent) + shape.cells * sizeof(LargeBlock)));
  if (!extent) {
    GiveUpRegion(&region);
    return nullptr;
  }
  extent->region = region;
  extent->base = region.CellBegin(0);
  extent->cells_size = shape.cells * shape.cell_size;
  extent->stride = shape.cell_size;
  extent->by_stride = shape.cells > 1 ? Divider(shape.cell_size) : Divider();
  extent->states = AddressOf(extent + 1);
  extent->bin = kNoIndex;
  extent->canary_key = RandomWord();
  extent->cells_started = shape.cells;
  extent->cells_in_use = 1;  // Keeps ReleaseEmpty away until set-up ends.
  for (uptr cell = 0; cell < shape.cells; ++cell) {
    LargeBlock *block = LargeBlockAt(*extent, cell);
    block->state.Store(0);
    block->begin.Store(0);
    block->hold.Store(kNotFreed);
    block->extent = extent;
    block->guard = region.NewCellGuard();
  }
  extents_.PushBack(extent);
  return extent;
}

void CellStore::Mend() {
  extents_.Mend();
  for (SameSize &same : sizes_)
    same.free.Mend();
  for (List<Extent> &unused : unused_)
    unused.Mend();
}

bool CellStore::AddCells(uptr index) {
  SameSize &same = sizes_[index];
  Region::Shape shape = {};
  // Four sizes in each doubling.
  shape.cell_size =
      RoundUpToPage(kSmallestCell / 4 * (4 + index / 2 % 4) << index / 8);
  shape.prefer_protection = index % 2 == 0;
  // A new extent adds up to half as many cells as exist, so extents stay few.
  // It is capped at 128 MiB, which takes about a millisecond to mark, or at
  // 1/16 of the cells if that is more.
  const uptr cells =
      Min(Min(same.cells / 2, AddressSpaceLimit() / 256 / shape.cell_size),
          Max(128 * kMiB / shape.cell_size, same.cells / 16));
  shape.cells = uptr{1} << Min(Log2(cells | 1), kMostCellsLog);
  Extent *extent = NewExtent(shape, Accounting::kPooled);
  if (!extent)
    return false;
  if (!PrepareToPublish(extent->region)) {
    Release(extent);
    return false;
  }
  extent->bin = index;
  Publish(extent);
  same.cells += shape.cells;
  for (uptr cell = 0; cell < shape.cells; ++cell)
    same.free.PushBack(LargeBlockAt(*extent, cell));
  extent->cells_in_use = 0;
  return true;
}

LargeBlock *CellStore::Take(uptr size, Kind kind) {
  if (kind == kAlone) {
    Region::Shape shape = {};
    shape.cell_size = size;
    shape.cells = 1;
    shape.prefer_protection = true;
    const Extent *extent = NewExtent(shape, Accounting::kSingle);
    return extent ? LargeBlockAt(*extent, 0) : nullptr;
  }
  if (size > kAddressSpace)  // Rounding it up would overflow.
    return nullptr;
  const uptr last = Max(size, kSmallestCell) - 1, log = Log2(last);
  const uptr index =
      2 * (4 * (log - Log2(kSmallestCell)) + (last >> (log - 2)) - 3) +
      (kind == kMarked);
  List<LargeBlock> &free = sizes_[index].free;
  if (!free.size() && !AddCells(index))
    return nullptr;
  LargeBlock *block = free.front();
  ++block->extent->cells_in_use;
  free.Remove(block);
  return block;
}

bool CellStore::Confirm(LargeBlock *block) {
  Extent *extent = block->extent;
  if (extent->bin != kNoIndex)
    return true;
  if (!PrepareToPublish(extent->region))
    return false;
  Publish(extent);
  return true;
}

// Unmaps an extent with no cell in use, unless the kernel is out of mappings.
void CellStore::Release(Extent *extent) {
  SameSize *same = extent->bin == kNoIndex ? nullptr : &sizes_[extent->bin];
  extent->cells_in_use = 1;  // So that a forked child cannot release it again.
  for (uptr cell = 0; cell < extent->cells(); ++cell) {
    LargeBlock *block = LargeBlockAt(*extent, cell);
    const BlockState state = block->State().Load();
    if (!state.was_never_used())
      NoteUnmapped({block->address(), state.size(), block->origins});
    if (same)
      same->free.Remove(block);
  }
  const bool is_published = FindExtent(extent->region.begin()) == extent;
  if (!(is_published ? Withdraw(extent) : GiveUpRegion(&extent->region))) {
    for (uptr cell = 0; same && cell < extent->cells(); ++cell)
      same->free.PushBack(LargeBlockAt(*extent, cell));
    extent->cells_in_use = 0;
    return;
  }
  if (same)
    same->cells -= extent->cells();
  extents_.Remove(extent);
  unused_[Log2(extent->cells())].PushBack(extent);
}

void CellStore::Give(LargeBlock *block) {
  Extent *extent = block->extent;
  bool keep = false;
  if (extent->bin != kNoIndex) {
    // Keeps the only extent with free cells: the next block would map it again.
    List<LargeBlock> &free = sizes_[extent->bin].free;
    free.PushBack(block);
    keep = free.size() <= extent->cells() && !AddressSpaceIsLimited();
  }
  if (--extent->cells_in_use == 0 && !keep)
    Release(extent);
}

void CellStore::ReleaseEmpty() {
  for (Extent *extent = extents_.front(), *next; extent; extent = next) {
    next = extent->next;
    if (!extent->cells_in_use)
      Release(extent);
  }
}

}  // namespace __hardened
