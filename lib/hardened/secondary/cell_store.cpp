// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/cell_store.h"

#include "block/address_map.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "random/entropy.h"
#include "secondary/unmapped_blocks.h"

namespace __hardened {

// For large blocks, Extent::bin is the index of the cell size, or this.
constexpr u16 kAlone = 0xffff;

// Four sizes in each doubling.
uptr CellStore::CellSize(uptr index) {
  return RoundUpToPage(kSmallestCell / 4 * (4 + index % 4) << index / 4);
}

uptr CellStore::SizeIndex(uptr size) {
  if (size <= kSmallestCell)
    return 0;
  const uptr log = Log2(size - 1);
  return 4 * (log - Log2(kSmallestCell)) + ((size - 1) >> (log - 2)) - 3;
}

void CellStore::Recycle(Extent *extent) {
  unused_[Log2(extent->cells())].PushBack(extent);
}

Extent *CellStore::MapExtent(const Region::Shape &shape, Accounting accounting,
                             List<Extent> *unused) {
  Region region;
  if (!PlaceRegion(&region, shape, accounting))
    return nullptr;
  Extent *extent = unused ? unused->front() : nullptr;
  if (extent)
    unused->Remove(extent);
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
  extent->by_stride = shape.cells > 1 ? Divider(shape.cell_size) : Divider();
  extent->stride = shape.cell_size;
  extent->states = AddressOf(extent + 1);
  extent->bin = kAlone;
  extent->canary_key = RandomWord();
  extent->cells_started = shape.cells;
  for (uptr cell = 0; cell < shape.cells; ++cell) {
    auto *block = LargeBlockAt(*extent, cell);
    block->state.Store(0);
    block->begin.Store(0);
    block->extent = extent;
    block->guard = region.NewCellGuard();
  }
  return extent;
}

Extent *CellStore::NewExtent(const Region::Shape &shape,
                             Accounting accounting) {
  Extent *extent = MapExtent(shape, accounting, &unused_[Log2(shape.cells)]);
  if (extent)
    extents_.PushBack(extent);
  return extent;
}

static Region::Shape ShapeAlone(uptr size, bool framed) {
  Region::Shape shape = {};
  shape.alignment = framed ? kFrameSize : 0;
  shape.cell_size = RoundUpToPage(size);
  shape.cells = 1;
  shape.prefer_protection = true;
  return shape;
}

void CellStore::Mend() {
  extents_.Mend();
  for (SameSize &same : sizes_)
    same.free.Mend();
  for (List<Extent> &unused : unused_)
    unused.Mend();
}

bool CellStore::AddCells(uptr index, uptr live_blocks) {
  SameSize &same = sizes_[index];
  constexpr uptr kUsualMost = 256, kLargestExtent = 4 * kGiB;
  Region::Shape shape = {};
  if (index >= kSizes)
    shape.alignment = kFrameSize;
  shape.cell_size = CellSize(index % kSizes);
  uptr cells = Min(same.cells / 2, Max(kUsualMost, same.cells / 64));
  cells = Min(cells,
              Min(kLargestExtent, AddressSpaceLimit() / 256) / shape.cell_size);
  shape.cells = uptr{1} << Min(Log2(cells | 1), kMostCellsLog);
  // Markers need page tables, even for freed cells, and protection needs
  // mappings. fork copies both, so markers are for many short blocks.
  constexpr uptr kManyBlocks = 128;
  const bool is_cheap = live_blocks < kManyBlocks || shape.cell_size > kMiB;
  shape.prefer_protection =
      (is_cheap && MappingsArePlentiful()) || shape.cell_size >= 4 * kMiB;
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
  return true;
}

LargeBlock *CellStore::Take(uptr size, bool alone, bool framed,
                            uptr live_blocks) {
  if (framed)
    size = RoundUpTo(size, kFrameSize);
  LargeBlock *block;
  if (alone || size > kLargestSharedCell) {
    Extent *extent = NewExtent(ShapeAlone(size, framed), Accounting::kSingle);
    if (!extent)
      return nullptr;
    block = LargeBlockAt(*extent, 0);
  } else {
    const uptr index = SizeIndex(size) + (framed ? kSizes : 0);
    List<LargeBlock> &free = sizes_[index].free;
    if (!free.size() && !AddCells(index, live_blocks))
      return nullptr;
    block = free.front();
    free.Remove(block);
  }
  ++block->extent->cells_in_use;
  return block;
}

bool CellStore::Confirm(LargeBlock *block) {
  Extent *extent = block->extent;
  if (extent->bin != kAlone)
    return true;
  if (!PrepareToPublish(extent->region))
    return false;
  Publish(extent);
  return true;
}

// `extent` has no cell in use.
bool CellStore::Release(Extent *extent) {
  const auto record = [extent](uptr cell) {
    return LargeBlockAt(*extent, cell);
  };
  for (uptr cell = 0; cell < extent->cells(); ++cell) {
    const BlockState state = record(cell)->State().Load();
    if (!state.was_never_used())
      NoteUnmapped(
          {record(cell)->address(), state.size(), record(cell)->origins});
  }
  const bool published = FindExtent(extent->region.begin()) == extent;
  if (!(published ? Withdraw(extent) : GiveUpRegion(&extent->region)))
    return false;
  if (extent->bin != kAlone) {
    SameSize &same = sizes_[extent->bin];
    for (uptr cell = 0; cell < extent->cells(); ++cell)
      same.free.Remove(record(cell));
    same.cells -= extent->cells();
  }
  extents_.Remove(extent);
  Recycle(extent);
  return true;
}

void CellStore::Give(LargeBlock *block) {
  Extent *extent = block->extent;
  bool keep = false;
  if (extent->bin != kAlone) {
    // Without other free cells, the next block would only map it again.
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
