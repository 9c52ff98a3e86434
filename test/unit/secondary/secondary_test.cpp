// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Large blocks: guards, alignment, quarantine, resizing, moving and recycling.

#include "secondary/secondary.h"

#include <set>

#include "block/block.h"
#include "flags/options.h"
#include "platform/residency.h"
#include "secondary/recycling.h"
#include "support.h"

namespace __hardened {
namespace {

constexpr uptr kSize = 2 * kMaxSmallSize;

LargeBlock *NewBlock(const Request &request, bool frugal = false) {
  LargeBlock *block = AllocateLarge(request, frugal);
  CHECK(block);
  return block;
}

void FreeBlock(LargeBlock *block, uptr size) {
  block->State().Store(block->State().Load().Freed());
  DeallocateLarge(block, size);
}

TEST(Secondary, BlocksAreZeroAlignedGuardedAndFaultOnceFreed) {
  const uptr live_bytes = GetLargeStats().live_bytes;
  for (uptr size : {uptr{1}, kSize, kSize + 1, 3 * kMiB - 1}) {
    for (uptr alignment : {uptr{0}, 2 * PageSize(), 4 * kMiB}) {
      for (bool frugal : {false, true}) {
        LargeBlock *block = NewBlock({size, Family::kNew, alignment}, frugal);
        const uptr begin = block->begin.Load(), pages = RoundUpToPage(size);
        const uptr address = block->address(),
                   aligned = Max(alignment, kMinAlignment);
        EXPECT_EQ(address % aligned, 0U);
        EXPECT_LT(begin + pages - (address + size), aligned);
        EXPECT_EQ(FindBlock(address + size - 1).size(), size);
        EXPECT_EQ(FindBlock(begin).alignment(), alignment);
        EXPECT_EQ(GetLargeStats().live_bytes, live_bytes + size);
        ASSERT_TRUE(IsFilledWith(address, begin + pages - address, 0));
        EXPECT_FALSE(IsReadable(begin - 1) || IsReadable(begin + pages));
        Fill(begin, pages, 1);
        FreeBlock(block, size);
        EXPECT_FALSE(IsReadable(begin) || IsReadable(begin + size - 1));
      }
    }
  }
}

TEST(Secondary, GuardsVaryAndFreedCellsWait) {
  ReleaseLargeAddresses();
  std::set<uptr> cells, left_guards;
  for (s64 i = 0; i < options().large_quarantine_queue_length; ++i) {
    LargeBlock *block = NewBlock({kSize});
    ASSERT_TRUE(cells.insert(block->CellBegin()).second) << i;
    left_guards.insert(block->begin.Load() - block->CellBegin());
    FreeBlock(block, kSize);
  }
  EXPECT_GE(left_guards.size(), kSize / PageSize() / 4);
  EXPECT_EQ(GetLargeStats().quarantined_blocks, cells.size());
  ReleaseLargeAddresses();
  EXPECT_EQ(GetLargeStats().quarantined_blocks, 0U);
  EXPECT_EQ(FindExtent(*cells.begin()), nullptr);
}

TEST(Secondary, HugeBlockIsUnmappedAtOnce) {
  const uptr size = options().quarantine_max_chunk_size + 1;
  LargeBlock *block = NewBlock({size});
  const uptr begin = block->begin.Load();
  FreeBlock(block, size);
  EXPECT_EQ(FindExtent(begin), nullptr);
}

TEST(Secondary, ResizingKeepsContentsMovesTheGuardAndZeroesTheRest) {
  constexpr uptr kKept = kSize / 2 + 5;
  LargeBlock *block = NewBlock({kSize});
  const uptr begin = block->begin.Load();
  Fill(begin, kSize, 1);
  ASSERT_TRUE(ResizeLarge(block, kSize, kKept));
  EXPECT_FALSE(IsReadable(begin + RoundUpToPage(kKept)));
  ASSERT_TRUE(ResizeLarge(block, kKept, kSize));
  EXPECT_FALSE(ResizeLarge(block, kSize, 100 * kSize));
  EXPECT_TRUE(IsFilledWith(begin, kKept, 1));
  EXPECT_TRUE(IsFilledWith(begin + kKept, kSize - kKept, 0));
  EXPECT_FALSE(IsReadable(begin + kSize));
  FreeBlock(block, kSize);
}

TEST(Secondary, ContentsSurviveManyTransfers) {
  constexpr uptr kSteps = 2 * 8;
  LargeBlock *block = NewBlock({kSize});
  for (uptr step = 1; step <= kSteps; ++step) {
    const uptr size = step * kSize;
    Fill(block->begin.Load() + size - kSize, kSize, step);
    Request request = {size + kSize};
    request.is_growing = true;
    request.lead = 0;
    request.moved_from = block->begin.Load();
    LargeBlock *larger = NewBlock(request);
    TransferPages(block, size, larger, size + kSize);
    FreeBlock(block, size);
    block = larger;
  }
  for (uptr i = 0; i <= kSteps; ++i)
    EXPECT_TRUE(IsFilledWith(block->begin.Load() + i * kSize, kSize,
                             i < kSteps ? i + 1 : 0))
        << i;
  FreeBlock(block, (kSteps + 1) * kSize);
}

class Recycling : public testing::Test {
 protected:
  void SetUp() override {
    ReleasePooledPages(0);
    UseOneBlock(0, kSize);
    if (!PooledBytes() || MayHaveFilter())
      GTEST_SKIP() << "the system does not move pages, or say which it has";
  }

  static void UseOneBlock(uptr first_written, uptr written) {
    LargeBlock *block = NewBlock({kSize});
    const uptr begin = block->begin.Load();
    Fill(begin + first_written, written, 1);
    FreeBlock(block, kSize);
    EXPECT_FALSE(IsReadable(begin + kSize - 1));
  }
};

TEST_F(Recycling, PagesThatOwnersFillStay) {
  for (int owner = 0; owner < 300; ++owner) {
    UseOneBlock(0, kSize);
    ASSERT_GE(PooledBytes(), kSize - 2 * PageSize()) << owner;
  }
}

TEST_F(Recycling, PagesThatNoOwnerTouchesSoonGo) {
  for (uptr written_byte : {uptr{0}, kSize - 1}) {
    UseOneBlock(0, kSize);
    for (int owner = 0; owner < 32; ++owner)
      UseOneBlock(written_byte, 1);
    EXPECT_EQ(PooledBytes(), 0U) << written_byte;
  }
}

TEST_F(Recycling, PagesThatWereLeftOutComeBackZero) {
  for (int owner = 0; owner < 40; ++owner) {
    LargeBlock *block = NewBlock({kSize});
    ASSERT_TRUE(IsFilledWith(block->begin.Load(), kSize, 0)) << owner;
    Fill(block->begin.Load(), kSize, 1);
    FreeBlock(block, kSize);
  }
}

}  // namespace
}  // namespace __hardened
