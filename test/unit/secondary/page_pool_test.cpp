// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The pages of freed large blocks come back where they fit, and are not kept
// for ever.

#include "secondary/page_pool.h"

#include "flags/options.h"
#include "memory/budget.h"
#include "memory/placement.h"
#include "platform/system.h"
#include "support.h"

namespace __hardened {
namespace {

constexpr uptr kSize = kMiB;

class PagePool : public testing::Test {
 protected:
  void SetUp() override {
    ReleasePooledPages(0);
    address_ =
        Map(0, PageSize() + kSize, Access::kReadWrite, Accounting::kPooled);
    PutSpan({address_,
             PageSize() + kSize,
             PageSize(),
             kSize,
             {0, static_cast<u32>(kSize / PageSize())},
             0,
             0,
             false});
  }

  void TearDown() override { ReleasePooledPages(0); }

  uptr address_ = 0;
  Span span_ = {};
};

TEST_F(PagePool, ALongSpanIsCutAndItsRestKeepsAGuardPage) {
  ASSERT_TRUE(TakeSpan(kSize / 4, false, 0, &span_));
  EXPECT_TRUE(span_.address == address_ && span_.size == kSize / 4);
  EXPECT_EQ(span_.resident.size(), kSize / 4 / PageSize());
  UnmapSpan(span_);
  ASSERT_TRUE(TakeSpan(kSize, false, 0, &span_));
  EXPECT_EQ(span_.address, address_ + PageSize() + kSize / 4);
  EXPECT_EQ(span_.size, kSize - kSize / 4 - PageSize());
  EXPECT_EQ(span_.resident.size(), span_.size / PageSize());
  EXPECT_EQ(PooledBytes(), 0U);
  UnmapSpan(span_);
}

TEST_F(PagePool, IsChoosyOnlyWhileItIsSmall) {
  EXPECT_FALSE(TakeSpan(kSize / 2, false, 2 * kSize, &span_));
  ASSERT_TRUE(TakeSpan(kSize / 2, false, kSize, &span_));
  UnmapSpan(span_);
}

TEST_F(PagePool, ReleasesByAge) {
  EXPECT_EQ(ReleasePooledPages(1000), 0U);
  EXPECT_EQ(ReleasePooledPages(0), kSize);
  EXPECT_EQ(PooledBytes(), 0U);
}

TEST_F(PagePool, IsNotUsedAgainstTheOptions) {
  EXPECT_TRUE(PagePoolIsUsable());
  SetReleaseIntervalMs(0);
  EXPECT_FALSE(PagePoolIsUsable());
  SetReleaseIntervalMs(options().release_to_os_interval_ms);
  const ScopedThaw thaw;
  ForbidOptionalCalls();
  EXPECT_FALSE(PagePoolIsUsable());
}

}  // namespace
}  // namespace __hardened
