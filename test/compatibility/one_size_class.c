// No size class has a region of fixed size: one class alone can take more than
// 4 GiB, with blocks that are hardly touched, and others still work.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --only preload --sizes 4400 hold \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "limits_checks.h"

static void Hold(size_t mebibytes) {
  const size_t size = 128 * KIB, count = mebibytes * MIB / size;
  char **blocks = AllocateMany(count, size);
  qsort(blocks, count, sizeof(*blocks), CompareWords);
  for (size_t i = 1; i < count; i++) {
    EXPECT(blocks[i] >= blocks[i - 1] + size);
  }
  for (size_t i = 0; i < count; i += 100) {
    free(Stamp(blocks[i], size, 'a'));
  }
  UseHeap(MIB);
}

SCENARIOS({"hold", Hold})
