// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The pages of freed large blocks come back where they fit, and are not kept
// for ever.

#include "secondary/page_pool.h"

#include <sys/mman.h>

#include "block/records.h"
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
  void SetUp() override { ReleasePooledPages(0); }
  void TearDown() override { ReleasePooledPages(0); }

  static uptr Put(uptr size, bool is_huge = false) {
    const uptr begin =
        PageSize() +
        Map(0, PageSize() + size, Access::kReadWrite, Accounting::kPooled);
    PutSpan({begin, size, size, 0, is_huge});
    return begin;
  }

  // The address of the span that a block would get, or 0.
  static uptr Take(uptr size, uptr spare_bytes) {
    Span span = {};
    if (TakeSpan(size, spare_bytes, &span))
      UnmapSpan(span);
    return span.begin;
  }
};

TEST_F(PagePool, GivesTheNearestSize) {
  const uptr small = Put(kSize), large = Put(4 * kSize),
             middle = Put(2 * kSize);
  EXPECT_EQ(Take(2 * kSize + PageSize(), 0), middle);
  EXPECT_EQ(Take(3 * kSize, 0), large);
  EXPECT_EQ(Take(3 * kSize, 0), small);
  EXPECT_EQ(Take(kSize, 0), 0U);
  EXPECT_EQ(PooledBytes(), 0U);
}

TEST_F(PagePool, IsChoosyOnlyWhileItIsSmall) {
  const uptr begin = Put(kSize);
  EXPECT_EQ(Take(kSize / 2, 2 * kSize), 0U);
  EXPECT_EQ(Take(kSize / 2, kSize), begin);
}

TEST_F(PagePool, KeepsHugePagesFromAMuchLongerBlock) {
  const uptr begin = Put(kSize, true);
  EXPECT_EQ(Take(3 * kSize, 0), 0U);
  EXPECT_EQ(Take(2 * kSize, 0), begin);
}

TEST_F(PagePool, ReleasesByAgeAndInParts) {
  const uptr begin = Put(16 * kSize);
  EXPECT_EQ(ReleasePooledPages(1000), 0U);
  EXPECT_EQ(ReleasePooledPages(0, 2 * kSize), 2 * kSize);
  EXPECT_EQ(PooledBytes(), 14 * kSize);
  EXPECT_TRUE(IsReadable(begin));
  EXPECT_EQ(ReleasePooledPages(0), 14 * kSize + PageSize());
  EXPECT_EQ(PooledBytes(), 0U);
  EXPECT_FALSE(IsReadable(begin));
}

TEST_F(PagePool, PlacesShortSpansBesideAMappingAndLongOnesInStep) {
  constexpr uptr kFrom = 0x345 * kMaxPageSize;
  const uptr place = PlaceForSpan(kFrom, kSize);
  const uptr table = RoundDownTo(place, kPageTableSpan);
  EXPECT_GT(place, table);
  EXPECT_LE(place + PageSize() + kSize, table + kPageTableSpan);
  EXPECT_EQ(msync(At<void>(table), PageSize(), MS_ASYNC), 0);
  EXPECT_EQ(PlaceForSpan(kFrom, 4 * kSize) % kPageTableSpan,
            kFrom % kPageTableSpan);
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
