// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Division by multiplication, by which an address leads to its slot.

#include "block/class_shape.h"
#include "support.h"

namespace __hardened {
namespace {

TEST(Divider, IsExactAroundMultiplesUpToItsLimit) {
  Random random = FixedRandom();
  for (uptr divisor = 2; divisor < kGiB; divisor += 1 + divisor / 1024) {
    const Divider divider(divisor);
    const uptr most = kUnlimited / divisor / divisor;
    for (uptr quotient : {uptr{1}, 1 + random.Below(most), most}) {
      ASSERT_EQ(divider.Divide(quotient * divisor), quotient) << divisor;
      ASSERT_EQ(divider.Divide(quotient * divisor - 1), quotient - 1);
    }
  }
  EXPECT_EQ(Divider().Divide(kUnlimited), 0U);
}

TEST(Divider, TellsEveryOffsetOfEveryStrideAtBothEndsOfAnExtent) {
  for (uptr class_id = 0; class_id < kNumClasses; ++class_id) {
    const uptr stride = LayoutOf(class_id).stride;
    const Divider divider(stride);
    for (const uptr index : {uptr{0}, SlotRef::kMostSlots - 1}) {
      for (uptr offset = 0, quotient = 0; offset < stride; ++offset) {
        if (divider.DividesEvenly(index * stride + offset, &quotient) !=
                (offset == 0) ||
            quotient != index)
          FAIL() << "stride " << stride << ", offset " << offset;
      }
    }
  }
}

}  // namespace
}  // namespace __hardened
