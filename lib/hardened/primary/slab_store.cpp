// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "primary/slab_store.h"

#include "block/address_map.h"
#include "block/class_shape.h"
#include "block/records.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "platform/bytes.h"
#include "platform/hardware.h"

namespace __hardened {

static uptr GridSize(const Extent &extent) {
  return extent.region.CellBegin(extent.cells()) - extent.base;
}

// The bytes before a slab that are opened with it: its guard page, where
// guard_slab_interval wants no guard.
static uptr OpenGuardSize(const Slab &slab) {
  const uptr cell =
      (AddressOf(&slab) - slab.extent->slabs) / slab.extent->slab_record_size;
  const uptr interval = options().guard_slab_interval;
  const bool is_guarded = slab.guard.fence == Fence::kThinned || cell == 0 ||
                          (interval && cell % interval == 0);
  return is_guarded ? 0 : PageSize();
}

void SlabStore::Init(uptr arena, uptr bin_index) {
  arena_ = arena;
  bin_index_ = bin_index;
}

Extent *SlabStore::NewExtent(uptr cells, Random *random) {
  const SlabLayout layout = LayoutOf(class_id());
  // The first slot has a guard page and a canary before it. Where each slot is
  // a slab, one more page ensures that for every slot, at any offset.
  const uptr least_lead =
      (layout.is_one_slot() ? 2 : 1) * PageSize() + kCanarySize;
  uptr lead = RoundUpTo(least_lead, layout.alignment);
  if (SlotSizeOf(class_id()) > kMaxShortSlot && layout.alignment == kCacheLine)
    lead += random->Below(kSmallestPage / kCacheLine) * kCacheLine;
  Region::Shape shape = {};
  shape.head = layout.is_one_slot() ? lead - least_lead : 0;
  shape.cell_size = layout.cell_size;
  shape.cells = cells;
  shape.alignment = layout.alignment;
  // A bin's first extent is small, so protection takes fewer system calls.
  shape.prefer_protection = !first_ && MappingsArePlentiful();
  shape.tagged = IsTagging();
  shape.never_opened = class_id() == 0;

  Extent draft = {};
  if (!PlaceRegion(&draft.region, shape, Accounting::kPooled))
    return nullptr;
  draft.base = draft.region.begin() + lead;
  draft.slots_size = GridSize(draft);
  draft.stride = layout.stride;
  draft.by_stride = Divider(layout.stride);
  draft.canary_key = random->Next();
  draft.capacity = SlotSizeOf(class_id()) - kCanarySize;
  draft.bin = bin_index_;
  draft.state_size = draft.is_narrow() ? 2 : 4;
  draft.is_usual = class_id() != 0 && draft.capacity <= kMostInline &&
                   options().zero_on_free && options().canaries;
  draft.is_checked_inline = draft.is_usual && options().check_write_after_free;
  draft.arena = arena_;
  draft.by_cell_size = Divider(layout.cell_size);
  draft.slab_record_size = Slab::RecordSize(layout.cell_size / layout.stride);

  const uptr slots = DivideRoundingUp(draft.slots_size, layout.stride);
  const uptr slabs_size = cells * draft.slab_record_size;
  const uptr states_size = RoundUpTo(slots * draft.state_size, 8);
  const uptr origins_size =
      options().track_origins ? slots * sizeof(Origins) : 0;
  // Metadata cannot be given back, so it is the last thing that can fail.
  void *memory =
      PrepareToPublish(draft.region)
          ? AllocateMetadata(sizeof(Extent) + slabs_size + states_size +
                             origins_size + (IsTagging() ? slots : 0))
          : nullptr;
  if (!memory) {
    GiveUpRegion(&draft.region);
    return nullptr;
  }
  draft.slabs = AddressOf(memory) + sizeof(Extent);
  draft.states = draft.slabs + slabs_size;
  draft.origins = draft.states + states_size;
  draft.tags = draft.origins + origins_size;
  draft.next = first_;
  auto *extent = new (memory) Extent(draft);
  Publish(extent);
  return first_ = extent;
}

Extent *SlabStore::AddExtent(Random *random) {
  for (Extent *extent = has_retired_ ? first_ : nullptr; extent;
       extent = extent->next) {
    if (!extent->is_mapped() && Revive(extent, GridSize(*extent)))
      return extent;
  }
  // Each extent costs a mapping and a page table, so extents grow with the bin:
  // each adds 4 times the bin's size, up to the 2 MiB that one page table
  // covers, and later half its size. Under a limit on address space, only an
  // eighth.
  const uptr usual_most = Max(16 * kMiB, mapped_bytes_ / 64);
  const uptr bytes =
      Min(usual_most,
          AddressSpaceIsLimited()
              ? mapped_bytes_ / 8
              : Max(mapped_bytes_ / 2, Min(4 * mapped_bytes_, 2 * kMiB)));
  const SlabLayout layout = LayoutOf(class_id());
  const uptr least = layout.is_one_slot() ? 4 : 1;
  const u64 most = u64{SlotRef::kMostSlots - 1} * layout.stride;
  uptr cells =
      Max(least, static_cast<uptr>(Min<u64>(bytes, most)) / layout.cell_size);
  for (;; cells = Max<uptr>(cells / 8, 1)) {
    Extent *extent = NewExtent(cells, random);
    if (extent || cells == 1)
      return extent;
  }
}

Slab *SlabStore::AddSlab(Random *random) {
  if (!filling_ || filling_->cells_started == filling_->cells()) {
    Extent *added = AddExtent(random);
    KeepOrderForFork();
    filling_ = added;
    if (!filling_)
      return nullptr;
    mapped_bytes_ += filling_->region.size();
  }
  Extent *extent = filling_;
  const uptr cell = extent->cells_started;
  Slab *slab = SlabAt(*extent, cell);
  const uptr end = extent->region.CellBegin(cell + 1);
  slab->extent = extent;
  slab->begin = extent->region.CellBegin(cell) + PageSize();
  slab->size = end - slab->begin;
  slab->first = DivideRoundingUp(
      Max(slab->begin + kCanarySize, extent->base) - extent->base,
      extent->stride);
  slab->slots =
      (end - slab->slot(0).address() - extent->capacity - kCanarySize) /
          extent->stride +
      1;
  slab->use = SlabUse::kFull;
  slab->guard = extent->region.NewCellGuard();
  KeepOrderForFork();
  ++extent->cells_started;
  return slab;
}

bool SlabStore::Open(Slab *slab) {
  const uptr extra = OpenGuardSize(*slab);
  if (class_id() != 0 &&
      !slab->extent->region.Open(slab->guard, slab->begin - extra,
                                 slab->size + extra))
    return false;
  for (uptr i = 0; i < slab->bitmap_words(); ++i) {
    slab->bitmap()[i] = ~u64{0} >> (64 - Min<uptr>(slab->slots - 64 * i, 64));
    slab->free_words |= u64{1} << i;
  }
  slab->free_slots = slab->slots;
  slab->few_slots = 0;
  return true;
}

void SlabStore::Close(Slab *slab) {
  Zero(AddressOf(slab->bitmap()), slab->bitmap_words() * sizeof(u64));
  slab->free_words = slab->free_slots = slab->touched_slots = 0;
  slab->prepared_pages = 0;
  const uptr extra = OpenGuardSize(*slab);
  if (class_id() != 0)
    slab->extent->region.CloseCell(&slab->guard, slab->begin - extra,
                                   slab->size + extra);
}

bool SlabStore::RetireExtent(Extent *extent) {
  if (filling_ == extent)
    filling_ = nullptr;
  const uptr cells_started = extent->cells_started;
  extent->cells_started = 0;
  if (!Retire(extent)) {
    extent->cells_started = cells_started;
    return false;
  }
  has_retired_ = true;
  mapped_bytes_ -= Min(mapped_bytes_, extent->region.size());
  return true;
}

}  // namespace __hardened
