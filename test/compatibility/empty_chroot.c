// The heap works with no /proc, /sys or /dev, and so do its options.
//
// REQUIRES: native, root, glibc
// RUN: rm -rf %t.static %t.shared && mkdir -p %t.static %t.shared/etc
// RUN: %clang_hardened -static %s -o %t.static/test
// RUN: %clang %s -o %t.shared/test
// RUN: %preload LD_TRACE_LOADED_OBJECTS=1 %t.shared/test | grep -o '/[^ ]*' \
// RUN:   | xargs cp --parents -t %t.shared
// RUN: cp %shared_lib %t.shared/heap.so
// RUN: echo /heap.so > %t.shared/etc/ld.so.preload
//
// RUN: %env_opts=max_allocation_size_mb=64 unshare -R %t.static /test work
// RUN: %env_opts=max_allocation_size_mb=64:guard_markers=0:cache_model=shared \
// RUN:   unshare -R %t.static /test work
// RUN: %env_opts=abort_on_error=0:exitcode=42:log_path=/%%b.log \
// RUN:   %expect 42 unshare -R %t.static /test double-free
// RUN: cat %t.static/test.log.* | FileCheck %s
// RUN: %env_opts=hard_rss_limit_mb=16 %expect SIGABRT \
// RUN:   unshare -R %t.static /test grow 2>&1 | FileCheck %s --check-prefix=RSS
//
// RUN: %env_opts=max_allocation_size_mb=64 unshare -R %t.shared /test work
// RUN: %env_opts=max_allocation_size_mb=64:guard_markers=0:cache_model=shared \
// RUN:   unshare -R %t.shared /test work
// RUN: %env_opts=abort_on_error=0:exitcode=42:log_path=/%%b.log \
// RUN:   %expect 42 unshare -R %t.shared /test double-free
// RUN: cat %t.shared/test.log.* | FileCheck %s
// RUN: %env_opts=hard_rss_limit_mb=16 %expect SIGABRT \
// RUN:   unshare -R %t.shared /test grow 2>&1 | FileCheck %s --check-prefix=RSS

// CHECK: ERROR: HardenedHeap: double-free
// RSS: ERROR: HardenedHeap: rss-limit-exceeded

#include "limits_checks.h"

static void Work(UNUSED size_t size) {
  EXPECT(access("/proc", F_OK) != 0 && access("/sys", F_OK) != 0);
  UseHeap(16 * MIB);
  UseHeapInThreads(MIB);
  RunCleanChild(UseHeap, MIB);
  malloc_trim(0);
  ExpectGuards();
  EXPECT_NULL(malloc(65 * MIB), ENOMEM);
}

static void DoubleFree(UNUSED size_t size) {
  char *block = Allocate(40);
  free(Hide(block));
  free(block);
}

static void Grow(UNUSED size_t size) {
  for (int i = 0; i < 200; i++) {
    memset(Allocate(MIB), 'a', MIB);
  }
}

SCENARIOS({"work", Work}, {"double-free", DoubleFree}, {"grow", Grow})
