// A report, stack included, calls no allocation function.
//
// The wrappers below call __libc_malloc, which musl keeps to itself.
// REQUIRES: glibc
// RUN: %build_both
// RUN: %sweep --sizes 24,200000 --expect SIGABRT --check CHECK twice
// RUN: %sweep --sizes 24 --expect 3 control

// CHECK: ERROR: HardenedHeap: double-free
// CHECK: #1 0x
// CHECK: SUMMARY: HardenedHeap: double-free

#include "test.h"

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);

static volatile int forbidden;

static void Check(void) {
  if (forbidden) {
    _exit(3);
  }
}

void *malloc(size_t size) { return Check(), __libc_malloc(size); }
void *calloc(size_t n, size_t size) { return Check(), __libc_calloc(n, size); }
void *realloc(void *p, size_t size) { return Check(), __libc_realloc(p, size); }

static void Twice(size_t size) {
  void *block = Allocate(size);
  void *again = Hide(block);
  free(block);
  forbidden = 1;
  free(again);
}

// An allocation inside libc is noticed.
static void Control(UNUSED size_t size) {
  forbidden = 1;
  Hide(strdup("text"));
}

SCENARIOS({"twice", Twice}, {"control", Control})
