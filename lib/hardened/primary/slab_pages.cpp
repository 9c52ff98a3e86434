// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "primary/slab_pages.h"

#include "block/canary.h"
#include "primary/primary.h"

namespace __hardened {
namespace {

struct Range {
  uptr first, end;
};

// Takes the lowest run of bits out of `pages`, which is not 0, and returns its
// addresses.
Range TakeRun(const Slab &slab, u64 *pages) {
  const uptr first = __builtin_ctzll(*pages);
  const u64 rest = *pages & (*pages + (u64{1} << first));
  const uptr end = Log2(*pages ^ rest) + 1;
  *pages = rest;
  return {slab.begin + first * PageSize(), slab.begin + end * PageSize()};
}

// The number of the slab's slots that start at or before `address`.
uptr SlotsUpTo(const Slab &slab, uptr address) {
  const uptr start = slab.slot(0).address();
  return address < start
             ? 0
             : Min<uptr>(slab.extent->by_stride.Divide(address - start) + 1,
                         slab.slots);
}

// The slots that have a byte or a canary among the addresses.
Range SlotsOn(const Slab &slab, Range addresses) {
  return {
      SlotsUpTo(slab, addresses.first - kCanarySize - slab.extent->capacity),
      SlotsUpTo(slab, addresses.end)};
}

bool AreAllFree(Slab *slab, Range slots) {
  for (uptr slot = slots.first; slot < slots.end;) {
    const u64 held = slab->held_slots ? slab->held()[slot / 64] : 0;
    const u64 used = ~(slab->bitmap()[slot / 64] | held) >> slot % 64;
    if (used)
      return slot + __builtin_ctzll(used) >= slots.end;
    slot = RoundUpTo(slot + 1, 64);
  }
  return true;
}

bool IsClean(Slot slot) {
  if (LIKELY(!WasWrittenAfterFree(slot)))
    return true;
  NoteDirtySlot(slot.address());
  return false;
}

bool AreClean(const Slab &slab, Range slots) {
  for (uptr slot = slots.first; slot < Min<uptr>(slots.end, slab.touched_slots);
       ++slot) {
    if (!IsClean(slab.slot(slot)))
      return false;
  }
  return true;
}

void WriteCanaries(const Slab &slab, Range addresses) {
  const Extent extent = *slab.extent;
  const Range slots = SlotsOn(slab, addresses);
  const auto write = [&extent, addresses](uptr place) {
    if (place - addresses.first < addresses.end - addresses.first)
      WriteCanary(extent, place);
  };
  const bool do_touch = extent.stride == extent.capacity + kCanarySize;
  uptr address = slab.slot(slots.first).address();
  for (uptr slot = slots.first; slot < slots.end; ++slot) {
    if (!do_touch || slot == slots.first)
      write(address - kCanarySize);
    write(address + extent.capacity);
    address += extent.stride;
  }
}

}  // namespace

void PreparePages(Slab *slab, u64 pages, bool prefault) {
  for (u64 left = pages & ~slab->prepared_pages; left;) {
    const Range run = TakeRun(*slab, &left);
    if (prefault && run.end - run.first > PageSize())
      Populate(run.first, run.end - run.first);
    if (options().canaries)
      WriteCanaries(*slab, run);
  }
  KeepOrderForFork();
  slab->prepared_pages |= pages;
}

bool CheckFreeSlots(const Slab &slab) {
  return AreClean(slab, {0, slab.slots});
}

void ReleaseFreePages(Slab *slab) {
  u64 free_pages = 0;
  for (u64 left = slab->prepared_pages; left; left &= left - 1) {
    const uptr page = slab->begin + __builtin_ctzll(left) * PageSize();
    if (AreAllFree(slab, SlotsOn(*slab, {page, page + PageSize()})))
      free_pages |= left & -left;
  }
  while (free_pages) {
    const u64 before = free_pages;
    const Range run = TakeRun(*slab, &free_pages);
    if (!AreClean(*slab, SlotsOn(*slab, run)))
      return;
    // Even a Discard that fails may have dropped some pages and their canaries.
    slab->prepared_pages &= ~(before ^ free_pages);
    Discard(run.first, run.end - run.first);
  }
}

uptr DiscardInnerPages(Slot slot) {
  const uptr begin = RoundUpToPage(slot.address());
  const uptr end =
      RoundDownTo(slot.address() + slot.extent->capacity, PageSize());
  return begin < end && IsClean(slot) && Discard(begin, end - begin)
             ? end - begin
             : 0;
}

bool WasWrittenAfterFree(Slot slot) {
  const uptr size = slot.word().Load().size();
  if (!size || !options().check_write_after_free)
    return false;
  return slot.extent->capacity <= kMostInline
             ? !IsZeroInline(slot.address(), slot.extent->capacity)
             : !IsZero(slot.address(), WipedSize(*slot.extent, size));
}

void NoteDirtySlot(uptr address) { GetSlabTotals().dirty_slot.Store(address); }

}  // namespace __hardened
