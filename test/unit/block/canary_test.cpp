// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The canaries' values, and the damage that they show.

#include "block/canary.h"

#include <set>

#include "support.h"

namespace __hardened {
namespace {

TEST(Canary, StartsWithZeroEndsWithNoTextAndDependsOnPlaceAndKey) {
  Extent extents[2] = {};
  Random random = FixedRandom();
  std::set<u64> seen;
  for (Extent &extent : extents) {
    extent.canary_key = random.Next();
    for (uptr i = 0; i < 1000; ++i) {
      const u64 canary = CanaryAt(extent, kGiB + i * kMinAlignment);
      ASSERT_EQ(canary & 0xff, 0U);
      ASSERT_TRUE(canary >> 56 >= 0x80 && canary >> 56 < 0xff) << canary;
      ASSERT_TRUE(seen.insert(canary).second);
    }
  }
}

TEST(Canary, EveryBitBesideABlockIsWatchedAndNoneInside) {
  constexpr uptr kSlot = 48, kUsable = kSlot - kCanarySize;
  Extent extent = {};
  extent.canary_key = FixedRandom().Next();
  extent.capacity = kUsable;
  for (uptr size = 1; size <= kUsable; ++size) {
    alignas(kMinAlignment) u8 memory[kMinAlignment + kSlot] = {};
    const uptr block = AddressOf(memory) + kMinAlignment;
    WriteCanary(extent, block - kCanarySize);
    WriteCanary(extent, block + kUsable);
    Fill(block, size, 0xff);
    ASSERT_EQ(DamageAround(extent, block, size), 0U) << size;
    for (uptr at = block - kCanarySize; at < block + kSlot; ++at) {
      // Slack beyond its first word is left to the check for zeros.
      if (at >= block + size + 8 && at < block + kUsable)
        continue;
      for (int bit = 0; bit < 8; ++bit) {
        *At<u8>(at) ^= 1 << bit;
        ASSERT_EQ(DamageAround<true>(extent, block, size),
                  DamageAround(extent, block, size));
        ASSERT_EQ(DamageAround(extent, block, size) == 0, at - block < size)
            << size << " bytes, offset " << static_cast<sptr>(at - block);
        *At<u8>(at) ^= 1 << bit;
      }
    }
  }
}

}  // namespace
}  // namespace __hardened
