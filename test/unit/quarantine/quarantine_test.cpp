// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// One stage of quarantine: the least delay, the random draw, and no item lost.

#include "quarantine/quarantine.h"

#include <numeric>
#include <set>

#include "support.h"

namespace __hardened {
namespace {

struct Stage {
  explicit Stage(QuarantineShape shape)
      : storage(Quarantine::StorageWords(shape)) {
    quarantine.Init(shape, storage.data());
  }
  // Adds the next `count` numbers, from 1, and returns those that leave.
  std::vector<u64> Add(uptr count) {
    std::vector<u64> items(count);
    std::iota(items.begin(), items.end(), added + 1);
    added += count;
    items.resize(quarantine.Exchange(items.data(), count, &random));
    return items;
  }

  std::vector<u64> storage;
  Quarantine quarantine = {};
  Random random = FixedRandom();
  uptr added = 0;
};

TEST(Quarantine, WithoutAnArrayItemsLeaveInOrder) {
  EXPECT_EQ(Stage({0, 0}).Add(3), (std::vector<u64>{1, 2, 3}));
  Stage stage({5, 0});
  EXPECT_TRUE(stage.Add(5).empty());
  EXPECT_EQ(stage.Add(7), (std::vector<u64>{1, 2, 3, 4, 5, 6, 7}));
}

TEST(Quarantine, DelayHasAFloorAndARandomRest) {
  constexpr u32 kQueue = 20, kArray = 8;
  Stage stage({kQueue, kArray});
  std::set<uptr> delays;
  for (int i = 0; i < 2000; ++i) {
    for (uptr item : stage.Add(1))
      delays.insert(stage.added - item);
  }
  ASSERT_GT(delays.size(), 2 * kArray);
  EXPECT_GT(*delays.begin(), kQueue);
  EXPECT_EQ(stage.quarantine.size(), kQueue + kArray);
}

TEST(Quarantine, EveryItemLeavesExactlyOnce) {
  for (QuarantineShape shape :
       {QuarantineShape{0, 9}, {9, 0}, {1, 1}, {300, 40}}) {
    Stage stage(shape);
    std::set<uptr> left;
    const auto leave = [&](uptr item) {
      EXPECT_TRUE(item && item <= stage.added && left.insert(item).second);
    };
    for (uptr count = 0; count <= Random::kMaxDraws; count += 8) {
      for (uptr item : stage.Add(count))
        leave(item);
      ASSERT_EQ(stage.quarantine.size(), stage.added - left.size());
      if (count % 64 == 0)
        stage.quarantine.EndEarly([] { return true; }, leave);
    }
    stage.quarantine.EndEarly([] { return true; }, leave);
    EXPECT_EQ(left.size(), stage.added);
  }
}

TEST(Quarantine, EndEarlyTakesTheOldestWhileMoreAreWanted) {
  Stage stage({4, 0});
  stage.Add(6);
  std::vector<u64> taken;
  stage.quarantine.EndEarly([&] { return taken.size() < 2; },
                            [&](u64 item) { taken.push_back(item); });
  EXPECT_EQ(taken, (std::vector<u64>{3, 4}));
  EXPECT_EQ(stage.quarantine.size(), 2U);
}

}  // namespace
}  // namespace __hardened
