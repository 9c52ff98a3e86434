// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Zeroing and the check for zeros, at every size and offset, in every width.

#include "platform/bytes.h"

#include "platform/mapping.h"
#include "support.h"

namespace __hardened {
namespace {

constexpr uptr kMostBytes = 1300, kMargin = 64;

class Bytes : public VectorWidthTest {
 protected:
  // Zeroes a range among other bytes, and then dirties each of its bytes.
  static void Check(void (*zero)(uptr, uptr), bool (*is_zero)(uptr, uptr),
                    uptr offset, uptr size) {
    alignas(kMargin) static u8 buffer[kMostBytes + 3 * kMargin];
    const uptr begin = AddressOf(buffer), at = begin + kMargin + offset;
    Fill(begin, sizeof(buffer), 0xa5);
    zero(at, size);
    ASSERT_TRUE(IsFilledWith(begin, at - begin, 0xa5));
    ASSERT_TRUE(IsFilledWith(at, size, 0));
    ASSERT_TRUE(IsFilledWith(at + size, kMargin, 0xa5));
    ASSERT_TRUE(is_zero(at, size));
    ASSERT_EQ(FirstNonZero(at, size), size);
    for (uptr i = 0; i < size; ++i) {
      *At<u8>(at + i) = 1 << i % 8;
      if (is_zero(at, size) || FirstNonZero(at, size) != i)
        FAIL() << "missed byte " << i;
      *At<u8>(at + i) = 0;
    }
  }
};

TEST_P(Bytes, EverySizeAndOffset) {
  for (uptr size = 0; size <= kMostBytes; ++size) {
    // Longer ranges take turns at the offsets.
    const uptr stride = size < 300 ? 1 : 16;
    for (uptr offset = size % stride; offset < sizeof(Vector64);
         offset += stride)
      ASSERT_NO_FATAL_FAILURE(Check(Zero, IsZero, offset, size))
          << size << " bytes at " << offset;
  }
}

TEST_P(Bytes, EveryInlineSlot) {
  for (uptr slot = kMinAlignment; slot <= kMostInline + kCanarySize;
       slot += kMinAlignment) {
    for (uptr offset = 0; offset < kMargin; offset += kMinAlignment)
      ASSERT_NO_FATAL_FAILURE(
          Check(ZeroInline, IsZeroInline, offset, slot - kCanarySize))
          << "slot of " << slot << " at " << offset;
  }
}

TEST_P(Bytes, NothingOutsideIsReadAndZeroPagesAreNotWritten) {
  const uptr page = PageSize();
  const uptr map = Map(0, 5 * page, Access::kNone, Accounting::kSingle);
  const uptr begin = map + page, end = begin + 3 * page;
  ASSERT_TRUE(Protect(begin, 3 * page, Access::kReadWrite));
  for (uptr size = 0; size <= kMostBytes; ++size) {
    for (uptr at : {begin, end - size}) {
      Fill(at, size, 1);
      Zero(at, size);
      ASSERT_TRUE(IsZero(at, size)) << size;
    }
  }
  for (uptr size = kCanarySize; size <= kMostInline; size += kMinAlignment) {
    Fill(end - size, size, 1);
    ZeroInline(end - size, size);
    ASSERT_TRUE(IsZeroInline(end - size, size)) << size;
  }
  Fill(begin, page, 1);
  Fill(end - 9, 9, 1);
  ASSERT_TRUE(Protect(begin + page, page, Access::kRead));
  ZeroSparsely(begin + 3, 3 * page - 6);
  EXPECT_TRUE(IsFilledWith(begin + 3, 3 * page - 6, 0));
  EXPECT_TRUE(IsFilledWith(begin, 3, 1) && IsFilledWith(end - 3, 3, 1));
  Unmap(map, 5 * page);
}

INSTANTIATE_TEST_SUITE_P(Width, Bytes, testing::Values(16, 32, 64));

}  // namespace
}  // namespace __hardened
