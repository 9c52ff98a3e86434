// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The memory for the heap's records, and the frozen globals that lead to it.

#include "memory/metadata.h"

#include <csignal>
#include <map>

#include "block/address_map.h"
#include "flags/options.h"
#include "support.h"

namespace __hardened {
namespace {

TEST(Metadata, PiecesAreZeroAlignedDisjointAndApartFromBlocks) {
  const uptr before = MetadataBytes();
  // Enough to need a new chunk.
  for (uptr size = 1; MetadataBytes() == before; size += 1 + size / 4) {
    const uptr piece = AddressOf(AllocateMetadata(size));
    ASSERT_NE(piece, 0U);
    ASSERT_EQ(piece % kCacheLine, 0U);
    ASSERT_TRUE(IsFilledWith(piece, size, 0)) << size;
    ASSERT_EQ(FindExtent(piece), nullptr);
    Fill(piece, size, 0xff);
  }
}

TEST(Metadata, ChunksLieBetweenGuards) {
  // More than all so far, so it fills a chunk of its own, after a page for the
  // chunk's header.
  const uptr size = MetadataBytes() + PageSize();
  const uptr piece = AddressOf(AllocateMetadata(size));
  EXPECT_TRUE(IsReadable(piece) && IsReadable(piece + size - 1));
  EXPECT_FALSE(IsReadable(piece - PageSize() - 1));
  EXPECT_FALSE(IsReadable(piece + size));
}

TEST(Metadata, ImpossibleRequestFailsAndTheNextSucceeds) {
  EXPECT_EQ(AllocateMetadata(uptr{1} << 60), nullptr);
  EXPECT_NE(AllocateMetadata(1), nullptr);
}

TEST(Metadata, WriteToAFrozenGlobalFaults) {
  EXPECT_EXIT(Fill(AddressOf(&current_options), 1, 0),
              testing::KilledBySignal(SIGSEGV), "");
  EXPECT_EXIT(Fill(AddressOf(&address_map), 1, 0),
              testing::KilledBySignal(SIGSEGV), "");
}

}  // namespace
}  // namespace __hardened
