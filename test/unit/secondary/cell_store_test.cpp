// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The cells of large blocks: their sizes, their sharing and their release.

#include "secondary/cell_store.h"

#include <set>

#include "block/block.h"
#include "support.h"

namespace __hardened {
namespace {

TEST(CellStore, CellsAreClosedAndFitTheirSize) {
  CellStore store = {};
  const uptr reserved = ReservedBytes();
  for (uptr size = PageSize(); size < 1024 * kMiB;
       size = RoundUpToPage(size + 1 + size / 32)) {
    SCOPED_TRACE(size);
    LargeBlock *block = store.Take(size, CellStore::kProtected);
    ASSERT_TRUE(block && CellStore::Confirm(block));
    const uptr cell_size = block->extent->region.shape().cell_size;
    ASSERT_GE(cell_size, size);
    ASSERT_LE(cell_size, 2 * size + 16 * kKiB);
    ASSERT_EQ(FindBlock(block->CellBegin()).large, block);
    ASSERT_EQ(FindBlock(block->CellBegin() + cell_size - 1).large, block);
    ASSERT_FALSE(IsReadable(block->CellBegin() + size - 1));
    store.Give(block);
  }
  store.ReleaseEmpty();
  EXPECT_EQ(ReservedBytes(), reserved);
}

TEST(CellStore, CellsShareExtentsThatLastUntilTheLastComesBack) {
  constexpr uptr kCells = 200;
  CellStore store = {};
  std::set<LargeBlock *> blocks;
  std::set<Extent *> extents;
  for (uptr i = 0; i < kCells; ++i) {
    LargeBlock *block = store.Take(kMiB, CellStore::kMarked);
    ASSERT_TRUE(block && CellStore::Confirm(block) &&
                blocks.insert(block).second);
    extents.insert(block->extent);
  }
  EXPECT_LT(extents.size(), kCells / 4);
  for (LargeBlock *block : blocks) {
    ASSERT_EQ(FindBlock(block->CellBegin()).large, block);
    store.Give(block);
    store.ReleaseEmpty();
  }
  store.ForEachCell([](const LargeBlock *) { FAIL() << "a cell is left"; });
}

TEST(CellStore, CellAloneIsInTheMapFromConfirmToGive) {
  CellStore store = {};
  LargeBlock *block = store.Take(kMiB, CellStore::kAlone);
  ASSERT_NE(block, nullptr);
  const uptr begin = block->CellBegin();
  EXPECT_EQ(FindExtent(begin), nullptr);
  ASSERT_TRUE(CellStore::Confirm(block));
  EXPECT_EQ(FindBlock(begin).large, block);
  store.Give(block);
  EXPECT_EQ(FindExtent(begin), nullptr);
  EXPECT_EQ(store.Take(uptr{1} << 60, CellStore::kAlone), nullptr);
}

}  // namespace
}  // namespace __hardened
