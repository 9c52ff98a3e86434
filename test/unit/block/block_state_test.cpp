// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The word that records a block's state.

#include "block/block_state.h"

#include "support.h"

namespace __hardened {
namespace {

TEST(BlockState, KeepsFamilySizeAndAlignmentThroughItsLife) {
  for (Family family : {Family::kMalloc, Family::kNew, Family::kNewArray}) {
    for (uptr alignment = 0; alignment <= 1024;
         alignment = Max<uptr>(2 * alignment, 1)) {
      const BlockState live = BlockState::Live(family, 1000, alignment);
      EXPECT_TRUE(live.is_live() && !live.is_seized());
      EXPECT_EQ(live.family(), family);
      EXPECT_EQ(live.alignment(), alignment);
      EXPECT_EQ(live.IsLiveAndUnaligned(family), !alignment);
      for (const BlockState state : {live.Seized(), live.Freed()}) {
        EXPECT_FALSE(state.is_live() || state.was_never_used());
        EXPECT_EQ(state.size(), 1000U);
      }
      EXPECT_TRUE(live.Seized().is_seized() && !live.Freed().is_seized());
    }
  }
}

TEST(BlockState, OnlyZeroIsNeverUsed) {
  EXPECT_TRUE(BlockState(0).was_never_used());
  EXPECT_FALSE(
      BlockState::Live(Family::kMalloc, 0, 0).Freed().was_never_used());
}

TEST(BlockState, TheLargestBlocksFitTheirWidths) {
  EXPECT_LT(BlockState::Live(Family::kNew, kMaxNarrowSize, 0).Freed().word(),
            1U << 16);
  EXPECT_LT(BlockState::Live(Family::kNew, kMaxSmallSize, 0).Freed().word(),
            u64{1} << 32);
}

TEST(BlockState, OnlyTheFirstSeizureSucceedsAndNeighboursAreUntouched) {
  for (const uptr width : {2, 4, 8}) {
    u64 words[3] = {};
    const StateWord word(AddressOf(&words[1]), width);
    const BlockState live = BlockState::Live(Family::kMalloc, 100, 0);
    word.Store(live);
    EXPECT_TRUE(word.Replace(live, live.Seized()));
    EXPECT_FALSE(word.Replace(live, live.Seized()));
    EXPECT_EQ(words[0] | words[2], 0U);
    EXPECT_EQ(words[1], live.Seized().word());
  }
}

}  // namespace
}  // namespace __hardened
