// A purged slab is zero when it is opened again, but a stale pointer can write
// to it from then on. So its slots are checked like any that were used before.
//
// RUN: %build_both
// RUN: %sweep --sizes 200,2000 --expect SIGABRT --check CHECK write

// CHECK: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: ERROR: HardenedHeap: write-after-free on address [[BLOCK]]

#include "extensions.h"
#include "process.h"

// Allocates until one of the purged slots is open again, yet still free.
static char *Reopen(char **purged, size_t count, size_t size) {
  for (size_t round = 0; round < 1000; round++) {
    AllocateMany(32 * KIB / size, size);
    for (size_t i = 0; i < count; i++) {
      if (IsReadable(purged[i]) && !__sanitizer_get_ownership(purged[i])) {
        return purged[i];
      }
    }
  }
  FAIL("no slab was opened again");
}

static void Write(size_t size) {
  size_t total = 8 * MIB / size;
  char **blocks = AllocateMany(total, size);
  FreeMany(blocks);
  malloc_trim(0);
  size_t count = 0;
  for (size_t i = 0; i < total; i += total / 500) {
    if (!IsReadable(blocks[i])) {
      blocks[count++] = blocks[i];
    }
  }
  Poke(Announce(Reopen(blocks, count, size)) + size / 2, 'x');
  AllocateMany(3 * total, size);
}

SCENARIOS({"write", Write})
