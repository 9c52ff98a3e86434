// Stacks stop being kept at 32 MiB, and a report then says so. Keeping all of
// these would take more than 50 MiB.
//
// REQUIRES: slow
// RUN: %build_both
// RUN: %sweep --only flag --options track_origins=1 --expect SIGABRT --check CHECK

// CHECK: Origins: 3276{{[89]}} KiB of stacks
// CHECK: ERROR: HardenedHeap: double-free
// CHECK: freed by thread {{[0-9]+}}; there was no room to keep the stack.
// CHECK: allocated by thread {{[0-9]+}}; there was no room to keep the stack.
// CHECK: SUMMARY

#include "process.h"

// Every leaf has a stack of its own.
// NOLINTNEXTLINE(misc-no-recursion)
__attribute__((noinline)) static void Branch(int depth) {
  if (depth == 0) {
    free(Allocate(16));
  } else {
    Branch(depth - 1);
    Branch(depth - 1);
  }
  Hide(NULL);
}

int main(void) {
  size_t before = ResidentBytes();
  Branch(17);
  EXPECT(ResidentBytes() - before < 44 * MIB);
  malloc_stats();
  char *block = Allocate(48);
  free(Hide(block));
  free(block);
}
