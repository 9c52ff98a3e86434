// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The record of a slab: the slots of an extent's grid that lie between two
// guards. It is metadata; nothing of the heap's is stored in a free slot.

#pragma once

#include "block/extent.h"
#include "flags/options.h"

namespace __hardened {

// How much of a slab is in use, and so which list of its bin holds it. A slot
// in a cache or in quarantine counts as in use.
enum class SlabUse : u8 {
  kFull,  // In no list. Also marks a slab that is being opened or closed.
  kPartial,
  kSparse,    // Use has fallen to few_slots, usually a quarter.
  kIdle,      // No slot is in use.
  kReleased,  // No slot has come back since its free pages were given back.
  kClosed,    // Inaccessible.
};

// Followed by a bitmap of the slots that are free in the bin, and by two more
// under scan_before_reuse. Guarded by its bin's lock, but for the first group
// of members, which never changes once it is set.
struct alignas(8) Slab {
  Extent *extent;
  uptr begin;  // Of its pages.
  u32 size;    // Of its pages.
  u32 first;   // The index of its first slot in the grid.
  u16 slots;

  u16 free_slots;
  u16 touched_slots;  // 1 + the highest slot taken since the slab was opened.
  u16 few_slots;      // The slab turns sparse or idle at this many in use.
  u16 held_slots;     // Set bits in held(). They count as in use.
  u16 pinned_slots;   // Counted by the last scan. Only scans use it.
  SlabUse use;
  CellGuard guard;
  u32 since;  // The tick at which it became sparse or idle.
  Slab *next, *previous;
  u64 free_words;  // Bit i is set if word i of the bitmap is not zero.
  // A bit for each page that has its canaries, and so counts as in memory.
  u64 prepared_pages;

  Slot slot(uptr number) const { return {extent, first + number}; }
  uptr used_slots() const { return slots - free_slots; }
  uptr prepared_bytes() const {
    return __builtin_popcountll(prepared_pages) * PageSize();
  }

  uptr bitmap_words() const { return DivideRoundingUp(slots, 64); }
  u64 *bitmap() { return reinterpret_cast<u64 *>(this + 1); }
  // Freed slots that no scan has released yet.
  u64 *held() { return bitmap() + bitmap_words(); }
  // During a scan, those of them that were held when it began, and to which it
  // has found no pointer. This bitmap belongs to the scan.
  u64 *unreached() { return held() + bitmap_words(); }

  static uptr RecordSize(uptr most_slots) {
    return sizeof(Slab) + DivideRoundingUp(most_slots, 64) * sizeof(u64) *
                              (options().scan_before_reuse ? 3 : 1);
  }
};

ALWAYS_INLINE Slab *SlabAt(const Extent &extent, uptr cell) {
  return At<Slab>(extent.slabs + cell * extent.slab_record_size);
}

// The slot is or was in use, and so lies in a slab.
ALWAYS_INLINE Slab *SlabOf(Slot slot) {
  const Extent &extent = *slot.extent;
  return SlabAt(extent, extent.by_cell_size.Divide(slot.address() -
                                                   extent.region.begin() -
                                                   extent.region.shape().head));
}

}  // namespace __hardened
