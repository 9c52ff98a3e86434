// A report has the sanitizers' form, goes to standard error, names the caller
// in its stack, and ends in SIGABRT even if the program ignores that signal.
//
// RUN: %build_both
// RUN: %sweep --expect SIGABRT --check CHECK {plain,ignored,blocked}
// RUN: %expect SIGABRT %run %t.flag plain 2>/dev/null | count 0

// CHECK: pid [[#PID:]]
// CHECK-NEXT: caller [[CALLER:0x[0-9a-f]+]]
// CHECK-NEXT: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: {{^}}==[[#PID]]==ERROR: HardenedHeap: double-free on address [[BLOCK]]{{$}}
// CHECK-NEXT: {{^}}free() of a 48-byte block that is already free{{$}}
// CHECK-NEXT: {{^}}    #0 0x{{[0-9a-f]+}}
// CHECK: #{{[0-9]+}} [[CALLER]] {{.*}}report.c.tmp.{{flag|plain}}+0x{{[0-9a-f]+}})
// CHECK: {{^}}SUMMARY: HardenedHeap: double-free{{$}}

#include <signal.h>

#include "test.h"

// A stack names the call instruction, just before the return address.
#if defined(__aarch64__)
enum { kCallOffset = 4 };
#else
enum { kCallOffset = 1 };
#endif

__attribute__((noinline)) static void Plain(UNUSED size_t size) {
  SAY("pid %d", getpid());
  SAY("caller %p", (void *)Hide(__builtin_return_address(0)) - kCallOffset);
  char *block = Announce(Allocate(48));
  free(Hide(block));
  free(block);
  SAY("survived");
}

static void Ignored(size_t size) {
  EXPECT(signal(SIGABRT, SIG_IGN) != SIG_ERR);
  Plain(size);
}

static void Blocked(size_t size) {
  sigset_t all;
  sigfillset(&all);
  EXPECT(sigprocmask(SIG_BLOCK, &all, NULL) == 0);
  Plain(size);
}

SCENARIOS({"plain", Plain}, {"ignored", Ignored}, {"blocked", Blocked})
