// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A bin: the slots that it draws, how long freed ones wait, and purging.

#include "heap/bin.h"

#include <map>
#include <set>

#include "heap/block.h"
#include "heap/canary.h"
#include "support.h"

namespace __hardened {
namespace {

class Bins : public testing::Test {
 protected:
  void Create(uptr class_id) {
    bin_ = Bin::Create(class_id, &totals_);
    class_ = &size_classes[class_id];
  }

  ReadySlot Take() {
    ReadySlot slot = {};
    CHECK_EQ(bin_->DrawSlots(&slot, 1, &random_), 1);
    return slot;
  }

  void Free(uptr address) {
    uptr word = SlotRefAt(address).word();
    bin_->Free(&word, 1, &random_);
  }

  SlabTotals totals_ = {};
  Random random_ = FixedRandom();
  Bin *bin_ = nullptr;
  const SizeClass *class_ = nullptr;
};

TEST_F(Bins, EveryClassGivesDistinctZeroSlotsWithCanariesAndTrimsToNothing) {
  for (uptr class_id = 1; class_id < kNumClasses; ++class_id) {
    SCOPED_TRACE(class_id);
    Create(class_id);
    std::vector<ReadySlot> slots(RoundUpTo(2 * class_->slots + 1, 4));
    for (uptr i = 0; i < slots.size(); i += 4)
      ASSERT_EQ(bin_->DrawSlots(&slots[i], 4, &random_), 4U);
    std::set<uptr> seen;
    for (const ReadySlot &slot : slots) {
      const Block block = FindBlock(slot.address);
      ASSERT_TRUE(seen.insert(slot.address).second);
      ASSERT_EQ(block.begin, slot.address);
      ASSERT_EQ(block.word.address(), slot.state);
      ASSERT_EQ(block.place.slab->owner, bin_);
      ASSERT_TRUE(
          IsFilledWith(slot.address, class_->slot_size - kCanarySize, 0));
      ASSERT_EQ(DamageAround(*block.extent, slot.address, 1, class_->slot_size),
                0U);
    }
    bin_->Undraw(slots.data(), slots.size());
    EXPECT_TRUE(bin_->Trim());
    EXPECT_FALSE(bin_->Trim());
    EXPECT_FALSE(IsReadable(slots[0].address));
    EXPECT_EQ(totals_.open_bytes.Load() | totals_.idle_bytes.Load(), 0U);
  }
}

TEST_F(Bins, NoStepToTheNextSlotIsLikely) {
  constexpr uptr kDraws = 4000;
  Create(ClassOf(64));
  std::map<uptr, uptr> steps;
  for (uptr i = 0, previous = 0; i < kDraws; ++i) {
    const uptr address = Take().address;
    ASSERT_LT(++steps[address - previous], 2 * kDraws / class_->choices);
    previous = address;
  }
}

TEST_F(Bins, SlotRefsWaitEvenThroughTrimAndThenReturn) {
  Create(ClassOf(64));
  const uptr wait = class_->process_stage.queue_length;
  const uptr rounds = 20 * (wait + class_->choices);
  std::map<uptr, uptr> freed_at;
  for (uptr round = 0; round < rounds; ++round) {
    const uptr address = Take().address;
    ASSERT_TRUE(!freed_at.count(address) || round - freed_at[address] > wait);
    Free(address);
    freed_at[address] = round;
    if (round % 50 == 0)
      bin_->Trim();
  }
  EXPECT_LT(freed_at.size(), rounds / 2);
}

TEST_F(Bins, LiveBlocksAreCountedAndSurviveTrim) {
  Create(ClassOf(64));
  const uptr address = Take().address;
  FindBlock(address).word.Store(BlockState::Live(Family::kMalloc, 61, 0));
  Fill(address, 61, 7);
  bin_->Trim();
  EXPECT_TRUE(IsFilledWith(address, 61, 7));
  BinStats stats = {};
  bin_->AddStats(&stats);
  EXPECT_EQ(stats.live_blocks, 1U);
  EXPECT_EQ(stats.live_bytes, 61U);
  EXPECT_EQ(stats.open_bytes, class_->slab_size);
}

TEST_F(Bins, PurgingNotesAWriteAfterFreeAndKeepsTheEvidence) {
  for (uptr size : {uptr{64}, 2 * kMaxNarrowSlot}) {
    Create(ClassOf(size));
    const ReadySlot slot = Take();
    FindBlock(slot.address)
        .word.Store(BlockState::Live(Family::kMalloc, size, 0).Freed());
    bin_->Undraw(&slot, 1);
    Fill(slot.address + size - 1, 1, 1);
    bin_->Trim();
    EXPECT_EQ(totals_.dirty_slot.Load(), slot.address);
    EXPECT_TRUE(IsReadable(slot.address) &&
                IsFilledWith(slot.address + size - 1, 1, 1));
  }
}

}  // namespace
}  // namespace __hardened
