// Guards do not use up vm.max_map_count: with 100,000 large blocks and holes
// among them, the program's own mappings and threads still work.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --only preload --sizes 100000 large \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "limits_checks.h"

static void ExpectRoomForMappings(void) {
  // Neighbours differ in protection, so each page is a mapping.
  const size_t count = 20000;
  char *pages = Scratch(count * PageSize());
  for (size_t i = 0; i < count; i += 2) {
    EXPECT(mprotect(pages + i * PageSize(), PageSize(), PROT_NONE) == 0);
  }
  ExpectRoomToMap(64 * MIB);
  UseHeapInThreads(MIB);
}

static void Large(size_t count) {
  const size_t size = 300 * KIB, holes = count / 8;
  char **blocks = AllocateMany(count + holes, size);
  for (size_t i = 0; i < holes; i++) {
    free(blocks[9 * i]);
  }
  ExpectRoomForMappings();
  AllocateMany(holes, size);
  for (size_t i = 1; i < count + holes; i += 900) {
    Stamp(blocks[i], size, 'a');
  }
}

static void Small(size_t total) {
  for (size_t held = 0; held < total; held += 64) {
    Poke(Allocate(64), 'a');
  }
  ExpectRoomForMappings();
}

SCENARIOS({"large", Large}, {"small", Small})
