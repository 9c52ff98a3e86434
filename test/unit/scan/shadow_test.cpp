// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The search for pointers, at every length and place, in every width.

#include "scan/shadow.h"

#include "platform/mapping.h"
#include "support.h"

namespace __hardened {
namespace {

constexpr uptr kWord = sizeof(uptr), kMostWords = 200;
constexpr uptr kSlots = 0x12340000, kSlotSize = 48;

std::vector<uptr> *visited;

class Search : public VectorWidthTest {
 protected:
  Search() {
    shadow_.Init();
    shadow_.Reset(0, 0);
    shadow_.AddSlots(kSlots, kSlots + kSlotSize);
    shadow_.AddSlots(kSlots + 2 * kSlotSize, kSlots + 3 * kSlotSize);
  }

  std::vector<uptr> Found(const uptr *words, uptr count) {
    std::vector<uptr> found;
    visited = &found;
    shadow_.Search(AddressOf(words), count * kWord,
                   [](uptr address) { visited->push_back(address); });
    visited = nullptr;
    return found;
  }

 private:
  Shadow shadow_ = {};
};

// The words end at a guard page, and pointers lie just before them.
TEST_P(Search, FindsEachWordOfTheRangeAndNoOther) {
  const uptr map = Map(0, 2 * PageSize(), Access::kNone, Accounting::kPooled);
  ASSERT_TRUE(Protect(map, PageSize(), Access::kReadWrite));
  uptr *const end = At<uptr>(map + PageSize());
  std::fill(At<uptr>(map), end, kSlots);
  for (uptr count = 1; count <= kMostWords; ++count) {
    uptr *const words = end - count;
    words[0] = kSlots + kSlotSize;  // Between the held slots.
    for (uptr i = 0; i < count; ++i) {
      words[i] = kSlots + i % kSlotSize;
      ASSERT_EQ(Found(words, count), std::vector<uptr>{words[i]})
          << "word " << i << " of " << count;
      words[i] = i % 2 ? kSlots + kSlotSize : 0;
    }
  }
  Unmap(map, 2 * PageSize());
}

TEST_P(Search, IgnoresTheTopBits) {
  const uptr last = kSlots + 3 * kSlotSize - 1;
  const std::vector<uptr> words(kMostWords + 1,
                                last | static_cast<uptr>(u64{0xa5ff} << 48));
  EXPECT_EQ(Found(words.data(), words.size()),
            std::vector<uptr>(words.size(), last));
}

INSTANTIATE_TEST_SUITE_P(Width, Search, testing::Values(16, 32, 64));

}  // namespace
}  // namespace __hardened
