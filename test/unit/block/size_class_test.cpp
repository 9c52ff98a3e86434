// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The classes, and the depths that the floors and the options give them.

#include "block/class_shape.h"
#include "support.h"

namespace __hardened {
namespace {

TEST(SizeClass, EverySizeGetsTheSmallestSlotThatFits) {
  for (uptr size = 1; size <= kMaxSmallSize; ++size) {
    const uptr id = ClassOf(size);
    ASSERT_TRUE(id >= 1 && id < kFirstAlignedClass) << size;
    ASSERT_GE(SlotSizeOf(id), size + kCanarySize);
    ASSERT_TRUE(id == 1 || SlotSizeOf(id - 1) < size + kCanarySize) << size;
  }
}

TEST(SizeClass, EveryAlignmentGetsAlignedSlotsWithRoom) {
  for (uptr alignment = 1; alignment <= kMaxSmallAlignment; alignment *= 2) {
    for (uptr size = 1; size <= kMaxSmallSize; size += 1 + (size > 5000) * 7) {
      const uptr id = ClassOf(size, alignment);
      ASSERT_LT(id, kNumClasses);
      ASSERT_GE(SlotSizeOf(id), size + kCanarySize);
      const SlabLayout layout = LayoutOf(id);
      ASSERT_EQ(layout.alignment % alignment, 0U) << size << " " << alignment;
      ASSERT_EQ(layout.stride % layout.alignment, 0U);
      // The state word has room for this many units.
      ASSERT_LE(alignment / AlignmentUnitOf(id), 1024U);
      ASSERT_GE(alignment, AlignmentUnitOf(id));
    }
  }
}

TEST(SizeClass, EverySizeGetsTheDepthsOfTheFloors) {
  for (const bool strict : {false, true}) {
    const ScopedThaw thaw;
    if (strict) {
      current_options.thread_local_quarantine_size_kb = 128;
      current_options.deep_quarantine = true;
      current_options.slot_choices = 64;
    }
    for (uptr size = 1; size <= kMaxSmallSize; ++size) {
      const Depths depths = DepthsOf(ClassOf(size));
      const uptr counted = Max<uptr>(size, 16);
      const uptr floor =
          strict ? 128 * kKiB / counted : Min<uptr>(256, 16 * kKiB / counted);
      ASSERT_GE(depths.thread_stage.queue_length, Max<uptr>(floor, 1)) << size;
      ASSERT_GE(depths.thread_stage.random_length, strict ? floor : 0) << size;
      ASSERT_GE(depths.choices, size <= kKiB ? strict ? 64U : 16U
                                : strict     ? 8U
                                             : 4U);
      ASSERT_FALSE(depths.uses_both_stages);
    }
  }
}

TEST(SizeClass, EverySlotPassesTheProcessStageWhereItIsTheLonger) {
  const ScopedThaw thaw;
  current_options.quarantine_size_kb = 50 * 64;
  EXPECT_TRUE(DepthsOf(1).uses_both_stages);
  EXPECT_EQ(DepthsOf(1).process_stage.queue_length, 1024U);
  current_options.quarantine_size_kb = 0;
  current_options.thread_local_quarantine_size_kb = 0;
  EXPECT_EQ(DepthsOf(1).process_stage.queue_length, 0U);
  EXPECT_EQ(DepthsOf(1).thread_stage.queue_length, 0U);
}

TEST(SizeClass, TheProcessStageKeepsADrawWhereMallocMakesNone) {
  const ScopedThaw thaw;
  const QuarantineShape usual = DepthsOf(1).process_stage;
  current_options.randomize_slots = false;
  const QuarantineShape drawn = DepthsOf(1).process_stage;
  EXPECT_GE(drawn.random_length, 2U);
  EXPECT_EQ(usual.queue_length, drawn.queue_length + drawn.random_length);
}

TEST(SizeClass, TheScanKeepsADrawWhereMallocMakesNone) {
  const ScopedThaw thaw;
  current_options.scan_before_reuse = true;
  current_options.randomize_slots = false;
  EXPECT_GE(DepthsOf(1).process_stage.random_length, 2U);
  current_options.thread_local_quarantine_size_kb = 0;
  EXPECT_GE(DepthsOf(1).process_stage.random_length, 2U);
}

}  // namespace
}  // namespace __hardened
