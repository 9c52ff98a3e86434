// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// From an address to a slot and its state, by one table, one descriptor and one
// multiplication. free, realloc, the checked copies and the scan all go this
// way. It takes no lock, reads no block, and is safe in a signal handler.

#pragma once

#include "block/block_state.h"
#include "block/size_class.h"
#include "memory/region.h"

namespace __hardened {

// A mapping that is one grid of slots of one bin, or of cells for large blocks.
// Slot i lies at base + i * stride, and has the i-th state.
struct alignas(kCacheLine) Extent {
  // These are fixed while the extent is in the map, and fill one cache line.
  uptr base;
  uptr slots_size;  // Bytes in the grid if it has slots; else 0.
  uptr cells_size;  // The same if it has large blocks.
  Divider by_stride;
  uptr states;  // For large blocks, their records.
  u64 canary_key;
  uptr stride;
  u32 capacity;  // Of a slot, without its canary.
  u16 bin;
  u8 state_size;  // 2 for narrow slots, and 4 for wide ones.
  // Whether its slots have from 8 to kMostInline bytes, and both zero_on_free
  // and canaries are on. The fast path then tests neither option.
  bool is_usual : 1;
  bool is_checked_inline : 1;  // is_usual, and check_write_after_free is on.

  uptr arena;
  uptr slabs, slab_record_size;
  Divider by_cell_size;
  uptr tags, origins;  // Arrays beside the states, where options need them.
  Region region;

  // Guarded by the lock of the bin or of the secondary.
  Extent *next, *previous;
  uptr cells_started;  // Their records are initialised.
  uptr cells_in_use;

  bool is_mapped() const { return slots_size || cells_size; }
  bool is_narrow() const { return capacity <= kMaxNarrowSize; }
  uptr cells() const { return region.shape().cells; }
};

struct Slot {
  const Extent *extent;
  uptr index;

  uptr address() const { return extent->base + index * extent->stride; }
  StateWord narrow_word() const { return {extent->states + 2 * index, 2}; }
  StateWord wide_word() const { return {extent->states + 4 * index, 4}; }
  ALWAYS_INLINE StateWord word() const {
    return {extent->states + extent->state_size * index, extent->state_size};
  }
};

// A slot that is not in use, in one word that is not zero.
class SlotRef {
 public:
  static constexpr uptr kMostSlots = uptr{1} << 21;  // In an extent.

  SlotRef() = default;
  explicit SlotRef(u64 word) : word_(word) {}
  explicit SlotRef(Slot slot)
      : word_(u64{AddressOf(slot.extent)} << 16 | slot.index) {}

  u64 word() const { return word_; }
  Slot slot() const {
    return {At<Extent>(word_ >> 22 << 6),
            static_cast<uptr>(word_) % kMostSlots};
  }

  // Such a slot needs Bin::Prepare before its use: a page lacks its canaries.
  SlotRef Unprepared() const { return SlotRef(word_ | kMostSlots); }
  SlotRef Prepared() const { return SlotRef(word_ & ~u64{kMostSlots}); }
  bool is_unprepared() const { return word_ & kMostSlots; }

 private:
  u64 word_;
};

// The address map has an entry for each granule (2 MiB; 64 KiB with 32 bits),
// and no two extents share a granule. Its table covers the window in which
// extents are placed.
constexpr uptr kTableEntries = uptr{1} << 16;

struct AddressMap {
  uptr first_granule;
  Atomic<Extent *> *table;  // Null before start-up.
  // Tables for the rest of the address space. Null unless the heap has outgrown
  // its window, or the kernel has ignored a hint.
  Atomic<Atomic<Atomic<Extent *> *> *> *other_tables;
};
extern HARDENED_HIDDEN AddressMap address_map;

constexpr uptr kTableShift = kGranuleShift + Log2(kTableEntries);

// For an address outside the window. Null if it has no table. With 32 bits, the
// first table covers every address.
ALWAYS_INLINE Atomic<Extent *> *OtherEntryFor(u64 address) {
  const auto *tables = address_map.other_tables->LoadAcquire();
  if (LIKELY(!tables) || address >> kAddressBits)
    return nullptr;
  Atomic<Extent *> *table = tables[address >> kTableShift].LoadAcquire();
  return table ? &table[(address >> kGranuleShift) % kTableEntries] : nullptr;
}

// The only extent that may hold `address`, or null. The heap has started.
ALWAYS_INLINE Extent *ExtentNear(uptr address) {
  const uptr granule = (address >> kGranuleShift) - address_map.first_granule;
  if (LIKELY(granule < kTableEntries)) {
    Extent *extent = address_map.table[granule].LoadAcquire();
    asm("" : "+r"(extent));  // Keeps the compiler from merging the two loads.
    return extent;
  }
  const Atomic<Extent *> *entry = OtherEntryFor(address);
  return entry ? entry->LoadAcquire() : nullptr;
}

// False unless `address` is the start of a slot.
ALWAYS_INLINE bool FindSlotAt(uptr address, Slot *slot) {
  const Extent *extent = ExtentNear(address);
  if (UNLIKELY(!extent || address - extent->base >= extent->slots_size))
    return false;
  slot->extent = extent;
  return LIKELY(
      extent->by_stride.DividesEvenly(address - extent->base, &slot->index));
}

}  // namespace __hardened
