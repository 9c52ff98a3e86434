// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The pages of freed large blocks come back wiped, and are not kept for ever.

#include "heap/page_pool.h"

#include "base/mapping.h"
#include "base/options.h"
#include "heap/release_interval.h"
#include "support.h"

namespace __hardened {
namespace {

constexpr uptr kRun = kMiB;

class PagePool : public testing::Test {
 protected:
  void SetUp() override {
    ReleasePooledPages(0);
    const uptr probe = Map(0, kRun, Access::kReadWrite, Accounting::kPooled);
    const uptr moved = MovePages(probe, kRun, 0, true);
    Unmap(probe, kRun);
    if (!moved)
      GTEST_SKIP() << "this kernel cannot move pages and keep their mapping";
    Unmap(moved, kRun);
  }

  static void Offer(u8 contents) {
    const uptr run = Map(0, kRun, Access::kReadWrite, Accounting::kPooled);
    if (contents)
      Fill(run, kRun, contents);
    RecyclePages(run, kRun);
    Unmap(run, kRun);
  }
};

TEST_F(PagePool, PagesComeBackZeroAndOnlyAsManyAsWereAskedFor) {
  Offer(1);
  ASSERT_EQ(PooledBytes(), kRun);
  for (uptr wanted : {kRun / 2, kRun}) {
    const uptr target = Map(0, kRun, Access::kNone, Accounting::kPooled);
    ASSERT_EQ(ReusePages(target, wanted), kRun / 2);
    EXPECT_TRUE(IsFilledWith(target, kRun / 2, 0));
    Fill(target, kRun / 2, 2);
    EXPECT_FALSE(IsReadable(target + kRun / 2));
    Unmap(target, kRun);
  }
  EXPECT_EQ(PooledBytes(), 0U);
}

TEST_F(PagePool, ReleasesByAge) {
  Offer(1);
  EXPECT_FALSE(ReleasePooledPages(kUnlimited));
  EXPECT_TRUE(ReleasePooledPages(0));
  EXPECT_EQ(PooledBytes(), 0U);
}

TEST_F(PagePool, KeepsNothingUntouchedOrAgainstTheOptions) {
  Offer(0);
  EXPECT_EQ(PooledBytes(), 0U);
  SetReleaseIntervalMs(0);
  Offer(1);
  SetReleaseIntervalMs(options().release_to_os_interval_ms);
  EXPECT_EQ(PooledBytes(), 0U);
  const ScopedThaw thaw;
  current_options.minimal_syscalls = true;
  Offer(1);
  EXPECT_EQ(PooledBytes(), 0U);
}

}  // namespace
}  // namespace __hardened
