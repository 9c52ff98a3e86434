// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The usual malloc and free never leave the fast path for a lock.

#include "heap/allocator.h"

#include "heap/slow_path.h"
#include "support.h"

namespace __hardened {
namespace {

// Returns how many of the calls went on to the slow path.
uptr SlowCalls(uptr size, uptr rounds) {
  uptr slow = 0;
  for (uptr i = 0; i < rounds; ++i) {
    void *block = Allocate({size}, {}, [&] {
      ++slow;
      return AllocateSlowly({size}, {});
    });
    Deallocate(block, kFree, {}, [&] {
      ++slow;
      DeallocateSlowly(block, kFree, {});
    });
  }
  return slow;
}

TEST(Allocator, OnlyNewDrawsAndTheRingsEndNeedTheSlowPath) {
  SlowCalls(40, 2000);
  EXPECT_LT(SlowCalls(40, 100000), 1000U);
}

TEST(Allocator, AClosedGateSendsEveryCallToTheSlowPath) {
  SlowCalls(40, 2000);
  const ScopedStop stop;
  EXPECT_EQ(SlowCalls(40, 100), 200U);
}

TEST(Allocator, AChildsFirstCallTakesTheSlowPathAndItsLaterOnesDoNot) {
  SlowCalls(40, 2000);
  EXPECT_TRUE(HoldsInChild(
      [] { return !ReadyCache() && SlowCalls(40, 1000) - 1 < 100; }));
}

}  // namespace
}  // namespace __hardened
