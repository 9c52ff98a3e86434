// A large block lies between guards of random size. Once freed, its address
// stays reserved and inaccessible for a queue's length and a random draw.
//
// RUN: %build_both
// RUN: %sweep --sizes large guards \
// RUN:   --options guard_markers=1 --options guard_markers=0
// RUN: %sweep --sizes 1000000 --check WIDE gaps --options guard_size_divisor=1
// RUN: %sweep --sizes 3700000 --check NARROW gaps \
// RUN:   --options guard_size_divisor=1000
// RUN: %sweep --sizes 3700000 --check RANDOM gaps

// WIDE: median gap {{([3-9]|1[0-9])[0-9]}}% of the size
// NARROW: median gap {{1?[0-9]}}% of the size
// RANDOM: {{^[1-9][0-9]+}} different gaps

// RUN: %sweep --sizes 1024 --check HELD,DEFAULT wait \
// RUN:   --options profile=default --options profile=strict
// RUN: %sweep --sizes 10 --check HELD,SHORT wait \
// RUN:   --options large_quarantine_queue_length=10:large_quarantine_random_length=8
// RUN: %sweep --sizes 100 --check EARLY wait \
// RUN:   --options large_quarantine_queue_length=10:large_quarantine_random_length=8 \
// RUN:   --options large_quarantine_queue_length=0:large_quarantine_random_length=0 \
// RUN:   --options quarantine_max_chunk_size=150000

// HELD: {{^}}0 addresses were released early
// EARLY: {{^[1-9][0-9]*}} addresses were released early
// DEFAULT: Large blocks: 0 live, of 0 bytes; 1152 quarantined
// SHORT: Large blocks: 0 live, of 0 bytes; 18 quarantined

// RUN: %sweep --sizes 33554432 --check RESERVED freed
// RUN: %sweep --sizes 33554433 --check UNMAPPED freed
// RUN: %sweep --sizes 33554433 --check RESERVED freed \
// RUN:   --options quarantine_max_chunk_size=67108864

// RESERVED: {{^}}reserved
// UNMAPPED: {{^}}unmapped

#include "extensions.h"
#include "process.h"

static void Guards(size_t size) {
  for (char **block = AllocateMany(20, size); *block != NULL; block++) {
    const char *after = PageOf(*block + size - 1) + PageSize();
    EXPECT(IsMapped(PageOf(*block) - 1) && !IsReadable(PageOf(*block) - 1));
    EXPECT(IsMapped(after) && !IsReadable(after));
  }
}

static void Gaps(size_t size) {
  enum { kCount = 400 };
  char **blocks = AllocateMany(kCount + 1, size);
  qsort(blocks, kCount + 1, sizeof(*blocks), CompareWords);
  uintptr_t gaps[kCount];
  for (int i = 0; i < kCount; i++) {
    gaps[i] = (uintptr_t)blocks[i + 1] - (uintptr_t)blocks[i] - size;
  }
  qsort(gaps, kCount, sizeof(*gaps), CompareWords);
  // The upper half may be the distances between unrelated mappings.
  int different = 1;
  for (int i = 1; i < kCount / 2; i++) {
    different += gaps[i] != gaps[i - 1];
  }
  SAY("median gap %zu%% of the size", gaps[kCount / 2] * 100 / size);
  SAY("%d different gaps", different);
}

// An address is released when it is unmapped, or lies in a new block.
static void Wait(size_t frees) {
  const size_t size = 200000;
  // Enough draws that no place of the random array stays empty by chance.
  const size_t steps = 5 * frees + 500;
  char **freed = Scratch(steps * sizeof(char *));
  size_t early = 0;
  for (size_t step = 0; step < steps; step++) {
    char *block = Allocate(size);
    size_t oldest = step < frees ? 0 : step - frees;
    for (size_t i = oldest; i < step; i++) {
      early += (uintptr_t)block - (uintptr_t)freed[i] + size < 2 * size;
    }
    early += step != 0 && !IsMapped(freed[oldest]);
    freed[step] = Hide(block);
    free(block);
    EXPECT(!IsReadable(freed[step]));
  }
  SAY("%zu addresses were released early", early);
  __hardened_print_stats();
}

static void Freed(size_t size) {
  char *block = Allocate(size);
  free(Hide(block));
  EXPECT(!IsReadable(block));
  SAY(IsMapped(block) ? "reserved" : "unmapped");
}

SCENARIOS({"guards", Guards}, {"gaps", Gaps}, {"wait", Wait}, {"freed", Freed})
