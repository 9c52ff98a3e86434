// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Blocks that are freed in random order leave a quarantined slot in every slab.
// The free pages between those slots go back all the same, and no check is
// lost.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 56,200 --check FEW waited \
// RUN:   --options release_to_os_interval_ms=50
// RUN: %sweep --sizes 56,200 --check FEW {trimmed,displaced} \
// RUN:   --options release_to_os_interval_ms=600000
// RUN: %sweep --sizes 200 --check MOST displaced \
// RUN:   --options release_to_os_interval_ms=-1
// RUN: %sweep --sizes 8,200,3000,20000 reused \
// RUN:   --options profile=default --options profile=light \
// RUN:   --options minimal_syscalls=1
// RUN: %sweep --sizes 200,3300 --expect SIGABRT --check WRITE \
// RUN:   {written-before,written-after}
// RUN: %sweep --sizes 200 --expect SIGABRT --check OVERFLOW overflow
//
// So do the pages of long slots that wait in a class which is out of use.
// RUN: %sweep --sizes 100000 {dormant-trimmed,dormant-outgrown}
// RUN: %sweep --sizes 100000 --expect SIGABRT --check WRITE dormant-written

// FEW: resident {{[1-4]?[0-9]}}%
// MOST: resident {{9[0-9]|100}}%
// WRITE: ERROR: HardenedHeap: write-after-free
// OVERFLOW: ERROR: HardenedHeap: heap-buffer-overflow

#include <malloc.h>

#include "process.h"

static const size_t kBytes = 8 * MIB;

// Survivors stay live, and keep their slabs open whatever the quarantine holds.
static char **FreeInRandomOrder(size_t size, bool with_survivors) {
  const size_t count = kBytes / size;
  char **blocks = AllocateMany(count, size);
  for (size_t i = 0; i < count; i++) {
    memset(blocks[i], 'x', size);
  }
  // The factor is a prime, so this visits each block once.
  for (size_t i = 0; i < count; i++) {
    const size_t index = (uint64_t)i * 1000003 % count;
    if (!with_survivors || index % (32 * KIB / size + 7) != 0) {
      free(Hide(blocks[index]));
    }
  }
  return blocks;
}

static void Describe(char **blocks, size_t size) {
  SAY("resident %zu%%", 100 * CountBlocks(blocks, IsResident) * size / kBytes);
}

static void Trimmed(size_t size) {
  char **blocks = FreeInRandomOrder(size, false);
  EXPECT(malloc_trim(0) == 1);
  EXPECT(malloc_trim(0) == 0);
  Describe(blocks, size);
}

static void Waited(size_t size) {
  char **blocks = FreeInRandomOrder(size, false);
  for (int i = 0; i < 3; i++) {
    usleep(60000);
    FreeMany(AllocateMany(100, 8));
  }
  Describe(blocks, size);
}

// Another class grows well past the heap's earlier peak.
static void Displaced(size_t size) {
  char **blocks = FreeInRandomOrder(size, false);
  AllocateMany(kBytes / 1000 * 3 / 2, 1000);
  Describe(blocks, size);
}

static char *InBlankPage(char **blocks) {
  for (; *blocks != NULL; blocks++) {
    if (!IsResident(*blocks) && IsReadable(*blocks)) {
      return *blocks;
    }
  }
  FAIL("no page of an open slab was given back");
}

static void UseAgain(size_t size) {
  char **blocks = AllocateMany(kBytes / size, size);
  for (char **block = blocks; *block != NULL; block++) {
    EXPECT(IsFilled(*block, size, 0));
  }
  FreeMany(blocks);
}

static void Reused(size_t size) {
  for (int round = 0; round < 3; round++) {
    char **blocks = FreeInRandomOrder(size, true);
    malloc_trim(0);
    InBlankPage(blocks);
    EXPECT(IsFilled(blocks[0], size, 'x'));
    free(Hide(blocks[0]));
  }
  FreeInRandomOrder(size, false);
}

static void WrittenBefore(size_t size) {
  char **blocks = FreeInRandomOrder(size, true);
  // A block that shares its pages with one in use would not be checked yet.
  for (size_t i = 1; i < 10; i++) {
    Poke(blocks[i * 1000003 % (kBytes / size)], 'x');
  }
  malloc_trim(0);
}

static void WrittenAfter(size_t size) {
  char **blocks = FreeInRandomOrder(size, true);
  malloc_trim(0);
  Poke(InBlankPage(blocks), 'x');
  UseAgain(size);
}

static void Overflow(size_t size) {
  char **blocks = FreeInRandomOrder(size, true);
  malloc_trim(0);
  const char *wanted = InBlankPage(blocks);
  char *block = NULL;
  for (size_t i = 0; block != wanted; i++) {
    EXPECT(i < kBytes / size);
    block = Allocate(size);
  }
  Poke(block + size, 'x');
  free(block);
}

// Returns a place in a block that is still in quarantine.
static char *LeaveDormant(size_t size) {
  char *block = NULL;
  for (int i = 0; i < 20; i++) {
    block = Hide(memset(Allocate(size), 'x', size));
    free(Hide(block));
  }
  EXPECT(IsResident(block + size / 2));
  return block + size / 2;
}

static void DormantTrimmed(size_t size) {
  const char *inside = LeaveDormant(size);
  malloc_trim(0);
  EXPECT(!IsResident(inside));
  UseAgain(size);
}

static void DormantOutgrown(size_t size) {
  const char *inside = LeaveDormant(size);
  AllocateMany(kBytes / 1000, 1000);
  EXPECT(!IsResident(inside));
}

static void DormantWritten(size_t size) {
  Poke(LeaveDormant(size), 'x');
  malloc_trim(0);
}

SCENARIOS({"dormant-trimmed", DormantTrimmed},
          {"dormant-outgrown", DormantOutgrown},
          {"dormant-written", DormantWritten}, {"trimmed", Trimmed},
          {"waited", Waited}, {"displaced", Displaced}, {"reused", Reused},
          {"written-before", WrittenBefore}, {"written-after", WrittenAfter},
          {"overflow", Overflow})
