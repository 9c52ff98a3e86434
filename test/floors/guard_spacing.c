// From any small block, a guard is near in both directions.
//
// RUN: %build_both
// RUN: %sweep --sizes 1,100,1024,4088,4096,20000,65536,131072 --check NEAR \
// RUN:   --options profile=default --options profile=strict \
// RUN:   --options guard_markers=0
// RUN: %sweep --sizes 100,4088 --check FAR \
// RUN:   --options guard_slab_interval=0 --options guard_slab_interval=8

// NEAR: within the limit
// FAR: beyond the limit

#include "floors.h"

static size_t ReadableRun(const char *block) {
  size_t page = PageSize();
  const char *low = PageOf(block);
  const char *high = low;
  while (IsReadable(low - page)) {
    low -= page;
  }
  while (IsReadable(high)) {
    high += page;
  }
  return high - low;
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  size_t size = ParseSize(argv[1]);
  size_t count = 4 * MIB / (size + 15);
  char **blocks = AllocateMany(count, size);
  size_t longest = 0;
  for (size_t i = 0; i < count; i += 1 + count / 100) {
    size_t run = ReadableRun(blocks[i]);
    longest = run > longest ? run : longest;
  }
  SAY("%zu bytes between guards: %s the limit", longest,
      longest <= GuardSpacingLimit(size) ? "within" : "beyond");
  return 0;
}
