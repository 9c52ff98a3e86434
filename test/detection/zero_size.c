// Any access to a block of no bytes faults, however it was allocated.
//
// RUN: %build_both
// RUN: %sweep --expect SIGSEGV --check CHECK {read,write} \
// RUN:   {malloc,calloc,realloc,aligned-64,aligned-page,aligned-huge}
// RUN: %sweep --expect SIGSEGV --check CHECK write malloc \
// RUN:   --options profile=light --options guard_markers=0 \
// RUN:   --options canaries=0:guard_slab_interval=0

// CHECK: address 0x
// CHECK-NOT: HardenedHeap

#include "test.h"

static void *AllocateNothing(const char *how) {
  size_t zero = HideSize(0);
  if (strcmp(how, "malloc") == 0) {
    return malloc(zero);
  }
  if (strcmp(how, "calloc") == 0) {
    return calloc(8, zero);
  }
  if (strcmp(how, "realloc") == 0) {
    return realloc(NULL, zero);
  }
  if (strcmp(how, "aligned-64") == 0) {
    return aligned_alloc(64, 0);
  }
  return aligned_alloc(strcmp(how, "aligned-page") == 0 ? PageSize() : MIB, 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  char *block = Hide(AllocateNothing(argv[2]));
  EXPECT(block != NULL);
  Announce(block);
  if (strcmp(argv[1], "read") == 0) {
    Peek(block);
  } else {
    Poke(block, 0);
  }
  return 0;
}
