// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The map from addresses to extents.

#include "block/address_map.h"

#include <memory>

#include "memory/metadata.h"
#include "support.h"

namespace __hardened {
namespace {

constexpr uptr kGranule = uptr{1} << kGranuleShift;

Extent *PublishNew(uptr size, bool holds_slots) {
  auto *extent = NewMetadataOrDie<Extent>();
  (holds_slots ? extent->slots_size : extent->cells_size) = size;
  extent->capacity = holds_slots ? kCanarySize : 0;
  CHECK(PlaceRegion(&extent->region, {0, size, 1, true, true, false, 0},
                    Accounting::kPooled));
  CHECK(PrepareToPublish(extent->region));
  Publish(extent);
  return extent;
}

TEST(AddressMap, MemoryOfOthersHasNoExtent) {
  const auto from_libc = std::make_unique<int>();
  for (uptr address :
       {uptr{0}, AddressOf(&from_libc), AddressOf(from_libc.get()),
        AddressOf(&address_map), (uptr{1} << kAddressBits) - 1,
        uptr{1} << kAddressBits, kUnlimited})
    EXPECT_EQ(FindExtent(address), nullptr) << address;
}

TEST(AddressMap, CoversExactlyTheRegionUntilItIsWithdrawn) {
  // The last is longer than the window, and so needs other tables too.
  for (uptr size : {PageSize(), 3 * kGranule, 2 * kTableEntries * kGranule}) {
    const uptr reserved = ReservedBytes();
    Extent *extent = PublishNew(size, false);
    const uptr begin = extent->region.begin(),
               end = begin + extent->region.size();
    EXPECT_EQ(ReservedBytes(), reserved + end - begin);
    for (uptr at = begin; at < end; at += kGranule)
      ASSERT_EQ(FindExtent(at), extent);
    EXPECT_EQ(FindExtent(end - 1), extent);
    EXPECT_NE(FindExtent(begin - 1), extent);
    EXPECT_NE(FindExtent(end), extent);
    EXPECT_EQ(FindExtent(begin | uptr{1} << kAddressBits), nullptr);
    EXPECT_FALSE(IsVacant(RoundDownTo(begin, kGranule), 1));
    ASSERT_TRUE(Withdraw(extent));
    EXPECT_TRUE(IsVacant(begin, end - begin));
    EXPECT_EQ(ReservedBytes(), reserved);
  }
}

TEST(AddressMap, ARetiredExtentKeepsItsPlaceAndComesBackToIt) {
  Extent *extent = PublishNew(PageSize(), true);
  const uptr begin = extent->region.begin();
  ASSERT_TRUE(Retire(extent));
  EXPECT_EQ(FindExtent(begin), nullptr);
  EXPECT_FALSE(IsVacant(begin, 1));
  ASSERT_EQ(Map(begin, PageSize(), Access::kNone, Accounting::kPooled), begin);
  EXPECT_FALSE(Revive(extent, PageSize()));
  Unmap(begin, PageSize());
  ASSERT_TRUE(Revive(extent, PageSize()));
  EXPECT_EQ(FindExtent(begin), extent);
}

}  // namespace
}  // namespace __hardened
