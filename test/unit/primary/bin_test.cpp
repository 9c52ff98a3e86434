// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A bin: the slots that it gives out, their pages, and its repair after a fork.

#include <set>

#include "block/canary.h"
#include "primary/primary.h"
#include "support.h"

namespace __hardened {
namespace {

class Bins : public testing::Test {
 protected:
  void Start(uptr class_id) { bin_ = Bin::Create(0, class_id); }

  std::vector<SlotRef> Take(uptr count) {
    std::vector<SlotRef> refs(count);
    const LockedBin bin(bin_);
    CHECK_EQ(bin->Take(refs.data(), count, &random_), count);
    for (const SlotRef ref : refs) {
      if (ref.is_unprepared())
        bin->Prepare(ref.slot());
    }
    return refs;
  }

  void Give(SlotRef ref, bool waits = false) {
    u64 word = ref.word();
    LockedBin(bin_)->Give(&word, 1, waits ? &random_ : nullptr);
  }

  BinStats Stats() {
    BinStats stats = {};
    LockedBin(bin_)->AddStats(&stats);
    return stats;
  }

  static bool IsFit(SlotRef ref) {
    const Slot slot = ref.slot();
    return IsZero(slot.address(), slot.extent->capacity) &&
           !DamageAround(*slot.extent, slot.address(), 1);
  }

  Bin *bin_ = nullptr;
  Random random_ = FixedRandom();
};

TEST_F(Bins, EveryClassGivesDistinctFitSlotsAndTrimsToNothing) {
  for (uptr class_id = 1; class_id < kNumClasses; ++class_id) {
    Start(class_id);
    const auto refs = Take(3 + 300 * kKiB / SlotSizeOf(class_id));
    std::set<uptr> seen;
    for (const SlotRef ref : refs)
      ASSERT_TRUE(IsFit(ref) && seen.insert(ref.slot().address()).second);
    for (const SlotRef ref : refs)
      Give(ref);
    EXPECT_TRUE(LockedBin(bin_)->Trim());
    EXPECT_EQ(Stats().open_bytes, 0U) << class_id;
    EXPECT_FALSE(IsReadable(refs[0].slot().address()));
  }
}

TEST_F(Bins, PagesAroundSlotsInUseGoBackAndServeAgain) {
  for (const uptr size : {24, 200, 3000, 20000}) {
    Start(ClassOf(size));
    const auto refs = Take(kMiB / size);
    const uptr step = 40 * kKiB / size + 2;
    for (uptr i = 0; i < refs.size(); ++i) {
      if (i % step)
        Give(refs[i]);
    }
    const Slab *slab = SlabOf(refs[0].slot());
    const uptr before = ResidentBytes(slab->begin, slab->size);
    EXPECT_TRUE(LockedBin(bin_)->Trim());
    EXPECT_LT(ResidentBytes(slab->begin, slab->size), before) << size;
    for (uptr i = 0; i < refs.size(); i += step)
      ASSERT_TRUE(IsFit(refs[i])) << size;
    for (const SlotRef ref : Take(refs.size()))
      ASSERT_TRUE(IsFit(ref)) << size;
  }
}

TEST_F(Bins, PreparingAPageKeepsTheEvidenceOfANeighboursOverflow) {
  Start(ClassOf(1500));
  const Slot first = Take(1)[0].slot();
  StoreWord(first.address() + first.extent->capacity, 0);
  Take(100);
  EXPECT_NE(DamageAround(*first.extent, first.address(), 1), 0U);
}

TEST_F(Bins, ASlotWaitsInTheProcessStageEvenThroughTrim) {
  Start(ClassOf(64));
  const auto refs = Take(DepthsOf(ClassOf(64)).process_stage.queue_length);
  ASSERT_FALSE(refs.empty());
  for (const SlotRef ref : refs)
    Give(ref, true);
  LockedBin(bin_)->Trim();
  EXPECT_EQ(Stats().quarantined_blocks, refs.size());
  for (const SlotRef ref : Take(2000))
    ASSERT_NE(ref.slot().address(), refs[0].slot().address());
}

TEST_F(Bins, ReleasingNotesAWriteAfterFreeAndKeepsTheEvidence) {
  Start(ClassOf(64));
  const SlotRef ref = Take(1)[0];
  const uptr address = ref.slot().address();
  ref.slot().word().Store(BlockState::Live(Family::kMalloc, 64, 0).Freed());
  Fill(address + 5, 1, 1);
  Give(ref);
  LockedBin(bin_)->Trim();
  EXPECT_EQ(GetSlabTotals().dirty_slot.Exchange(0), address);
  EXPECT_TRUE(IsFilledWith(address + 5, 1, 1));
}

TEST_F(Bins, AChildMendsABinWhoseHolderWasStoppedHalfway) {
  Start(ClassOf(64));
  const auto refs = Take(3000);
  std::set<uptr> in_use;
  for (uptr i = 0; i < refs.size(); ++i) {
    if (i % 2)
      Give(refs[i]);
    else
      in_use.insert(refs[i].slot().address());
  }
  const LockedBin held(bin_);
  Slab *slab = SlabOf(refs[0].slot());
  slab->free_slots += 100;
  slab->free_words = 0;
  slab->next = slab;
  EXPECT_TRUE(HoldsInChild([&] {
    for (const SlotRef ref : Take(5000)) {
      if (!IsFit(ref) || !in_use.insert(ref.slot().address()).second)
        return false;
    }
    return in_use.count(refs[1].slot().address()) == 1;
  }));
}

}  // namespace
}  // namespace __hardened
