// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// How an extent's grid is cut into slabs, and the look-up of their slots.

#include "primary/slab_store.h"

#include "block/block.h"
#include "block/class_shape.h"
#include "support.h"

namespace __hardened {
namespace {

void ExpectSoundSlab(Slab *slab, uptr class_id) {
  const Extent &extent = *slab->extent;
  const uptr end = slab->begin + slab->size;
  ASSERT_GE(slab->slots, 1U);
  ASSERT_LE(slab->size, 64 * PageSize());  // It has a bit for each page.
  ASSERT_LE(Slab::RecordSize(slab->slots), extent.slab_record_size);
  ASSERT_FALSE(IsReadable(slab->begin - 1) || IsReadable(end));
  ASSERT_EQ(IsReadable(slab->begin) && IsReadable(end - 1), class_id != 0);
  for (uptr number = 0; number < slab->slots; ++number) {
    const Slot slot = slab->slot(number);
    const uptr address = slot.address(), after = address + SlotSizeOf(class_id);
    ASSERT_TRUE(address - kCanarySize >= slab->begin && after <= end);
    ASSERT_EQ(address % LayoutOf(class_id).alignment, 0U);
    ASSERT_EQ(SlabOf(slot), slab);
    ASSERT_EQ(SlotRef(slot).Unprepared().slot().address(), address);
    Slot found = {};
    ASSERT_TRUE(FindSlotAt(address, &found));
    ASSERT_TRUE(found.extent == &extent && found.index == slot.index);
    ASSERT_FALSE(FindSlotAt(address + 1, &found));
    ASSERT_FALSE(FindSlotAt(address - 1, &found));
    ASSERT_EQ(FindBlock(after - 1).begin, address);
    ASSERT_NE(FindBlock(after).begin, address);
  }
}

TEST(Slabs, EverySlotOfEveryClassLiesBetweenGuardsAndIsFound) {
  Random random = FixedRandom();
  for (uptr class_id = 0; class_id < kNumClasses; ++class_id) {
    SlabStore store = {};
    store.Init(0, class_id);
    // The grid meets the guards at a different offset in each slab.
    for (int i = 0; i < 70; ++i) {
      Slab *slab = store.AddSlab(&random);
      ASSERT_TRUE(slab && store.Open(slab));
      ASSERT_NO_FATAL_FAILURE(ExpectSoundSlab(slab, class_id))
          << "class " << class_id << ", slab " << i;
    }
  }
}

TEST(Slabs, AClosedSlabFaultsAndComesBackZero) {
  Random random = FixedRandom();
  SlabStore store = {};
  store.Init(0, ClassOf(100));
  Slab *slab = store.AddSlab(&random);
  ASSERT_TRUE(slab && store.Open(slab));
  Fill(slab->begin, slab->size, 1);
  store.Close(slab);
  EXPECT_FALSE(IsReadable(slab->begin));
  ASSERT_TRUE(store.Open(slab));
  EXPECT_TRUE(IsFilledWith(slab->begin, slab->size, 0));
  EXPECT_EQ(slab->free_slots, slab->slots);
}

TEST(Slabs, ARetiredExtentReturnsToItsPlace) {
  Random random = FixedRandom();
  SlabStore store = {};
  store.Init(0, ClassOf(100));
  const Slab *slab = store.AddSlab(&random);
  const uptr begin = slab->begin;
  ASSERT_TRUE(store.RetireExtent(slab->extent));
  EXPECT_EQ(FindBlock(begin).kind, Block::kForeign);
  EXPECT_EQ(store.AddSlab(&random)->begin, begin);
}

}  // namespace
}  // namespace __hardened
