// Threads that fail at once give one report, with nothing mixed into it.
//
// RUN: %build_both
// RUN: %sweep --sizes 2,8 --expect SIGABRT --check CHECK race
// RUN: %debug %sweep --sizes 2,8 --expect SIGABRT --check CHECK,DEBUG race

// CHECK-NOT: {{.}}
// CHECK: {{^==[0-9]+}}==ERROR: HardenedHeap: double-free on address 0x{{[0-9a-f]+$}}
// CHECK-NEXT: {{^}}free() of a 48-byte block that is already free{{$}}
// CHECK-NOT: {{ERROR|already free}}
// DEBUG: {{^}}The block was freed by
// DEBUG-NOT: {{ERROR|already free|freed by|This is thread}}
// DEBUG: {{^}}The block was allocated by
// DEBUG-NOT: {{ERROR|already free|The block was|This is thread}}
// CHECK: {{^}}SUMMARY: HardenedHeap: double-free{{$}}
// CHECK-NOT: {{HardenedHeap|already free|#[0-9]}}

#include "process.h"

static pthread_barrier_t barrier;

static void *Fail(UNUSED void *argument) {
  char *block = Allocate(48);
  free(Hide(block));
  pthread_barrier_wait(&barrier);
  free(block);
  FAIL("a thread survived");
}

static void Race(size_t threads) {
  EXPECT(pthread_barrier_init(&barrier, NULL, threads) == 0);
  for (size_t i = 1; i < threads; i++) {
    StartThread(Fail, NULL);
  }
  Fail(NULL);
}

SCENARIOS({"race", Race})
