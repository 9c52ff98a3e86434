// Another preloaded library may wrap mmap, open or clock_gettime and allocate
// inside. The heap makes its system calls itself, so it never enters a wrapper,
// whichever library comes first.
//
// REQUIRES: native, glibc
// RUN: %clang -shared -fPIC %S/Inputs/allocating_wrappers.c -o %t.so
// RUN: %build_both %t.so
// RUN: %sweep work --options guard_markers=1 --options guard_markers=0 \
// RUN:   --options cache_model=shared:soft_rss_limit_mb=1000
// RUN: rm -rf %t.dir && mkdir %t.dir && cd %t.dir
// RUN: ln -s %t.so wrappers.so && ln -s %shared_lib heap.so
// RUN: env LD_PRELOAD=./wrappers.so:./heap.so %t.plain work

#include <time.h>

#include "limits_checks.h"

extern const char *volatile wrapped_call;

static void ExpectEntered(const char *name) {
  EXPECT(wrapped_call != NULL && strcmp(wrapped_call, name) == 0);
}

static void Work(UNUSED size_t size) {
  UseHeap(64 * MIB);
  UseHeapInThreads(MIB);
  for (int i = 0; i < 3; i++) {
    free(memset(Allocate(MIB), 'a', MIB));
  }
  Churn(300000, 32);
  malloc_trim(0);
  if (wrapped_call != NULL) {
    FAIL("the heap called %s()", wrapped_call);
  }

  // The program's own calls do go through the wrappers.
  Scratch(MIB);
  ExpectEntered("mmap");
  EXPECT(open("/", O_RDONLY) >= 0);
  ExpectEntered("open");
  struct timespec now;
  EXPECT(clock_gettime(CLOCK_MONOTONIC, &now) == 0);
  ExpectEntered("clock_gettime");
  RunCleanChild(UseHeap, MIB);
}

SCENARIOS({"work", Work})
