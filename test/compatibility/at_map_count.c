// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The program has used up vm.max_map_count, or all but 3 mappings. Some kernels
// then give the same answer for a block whose pages the program has changed as
// for a plain one. The heap does not fault on such a block or pass the change
// on. No new extent can be mapped, so the options send each large block to the
// cell that was just freed.
//
// REQUIRES: native, default-map-count
// RUN: %build_both
// RUN: %sweep --only preload --sizes 1,4 {shrink,reuse} \
// RUN:   --options guard_markers=1:guard_size_divisor=1000:scan_before_reuse=0:large_quarantine_queue_length=0:large_quarantine_random_length=0
// RUN: %sweep --only preload --sizes 1,4 --options scan_before_reuse=1 scan

#include "extensions.h"
#include "limits_checks.h"

enum { kSize = 200 * 1024, kMany = 200 };

static char *filler;
static size_t filler_size;

// Leaves `spare` mappings, less one: mmap may exceed the limit by that one.
static void UseUpMappings(size_t spare) {
  filler_size = 65536 * PageSize();
  filler = mmap(NULL, filler_size, PROT_NONE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  EXPECT(filler != MAP_FAILED);
  // Neighbours differ in protection, so each page is a mapping.
  size_t pages = 1;
  while (mprotect(filler + pages * PageSize(), PageSize(), PROT_READ) == 0) {
    pages += 2;
  }
  EXPECT(errno == ENOMEM);
  for (int i = 0; i < 2; i++) {
    (void)!mmap(NULL, PageSize(), PROT_READ, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  }
  EXPECT(spare == 1 ||
         munmap(filler + PageSize(), (spare - 1) * PageSize()) == 0);
}

static void EndShortage(void) { EXPECT(munmap(filler, filler_size) == 0); }

// Returns a filled block, in which the page at the middle has `protection`.
static char *NewChanged(size_t size, int protection) {
  char *block = memset(Hide(memalign(PageSize(), size)), 'c', size);
  EXPECT(mprotect(block + size / 2, PageSize(), protection) == 0);
  return block;
}

static void Shrink(size_t spare) {
  char *block = NewChanged(MIB, PROT_READ);
  UseUpMappings(spare);
  char *shrunk = realloc(block, MIB / 2 + 100);
  EXPECT(Peek((shrunk ? shrunk : block) + MIB / 2 + 99) == 'c');
  free(shrunk);
}

// With many large blocks, the next lies in a cell of guard markers.
static void Reuse(size_t spare) {
  AllocateMany(kMany, kSize);
  char *block = NewChanged(kSize, PROT_READ);
  UseUpMappings(spare);
  free(block);
  EndShortage();
  for (int i = 0; i < 2 * kMany; i++) {
    memset(Allocate(kSize), 'n', kSize);
  }
}

// Run by at_map_count_cycle.test.
static void Cycle(size_t spare) {
  char **blocks = AllocateMany(kMany, kSize);
  free(blocks[kMany - 1]);
  UseUpMappings(spare);
  for (int i = 0; i < 10 * kMany; i++) {
    char *block = memset(Allocate(kSize), 'n', kSize);
    free(block);
    // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the freed block must fault.
    EXPECT(!IsReadable(block));
  }
}

static void Scan(size_t spare) {
  Hide(NewChanged(4 * PageSize(), PROT_NONE));
  Hide(NewChanged(MIB, PROT_NONE));
  char *volatile dangling = Allocate(40);
  free(dangling);
  __hardened_scan();
  UseUpMappings(spare);
  EXPECT(__hardened_scan() >= 1);
}

SCENARIOS({"shrink", Shrink}, {"reuse", Reuse}, {"cycle", Cycle},
          {"scan", Scan})
