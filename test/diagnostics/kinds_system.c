// Under profile=debug, a request that the system refuses names its line.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %debug:allocator_may_return_null=0 %sweep --expect SIGABRT \
// RUN:   --check CHECK,FIRST -D KIND=out-of-memory shortage
// RUN: %debug %sweep --expect SIGABRT --check CHECK,LATER \
// RUN:   -D KIND=mapping-failed forbidden

// CHECK: bug at [[BUG:[^ ]+]]
// CHECK: ERROR: HardenedHeap: [[KIND]]
// FIRST: #0 0x{{.*}}/[[BUG]]{{$}}
// LATER: #{{[0-9]+}} 0x{{.*}}/[[BUG]]{{$}}
// CHECK: SUMMARY: HardenedHeap: [[KIND]]

#include "../compatibility/limits_filter.h"
#include "lines.h"

// The symbolizer inherits the filter, so only huge mappings are refused.
static void Refused(unsigned error) {
  INSTALL_FILTER(LOAD(nr), UNLESS_SKIP(SYS_mmap, 3), LOAD(args[1]),
                 BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, 512 * MIB, 0, 1),
                 OTHERWISE(SECCOMP_RET_ERRNO | error),
                 OTHERWISE(SECCOMP_RET_ALLOW));
  BUG(Hide(malloc(512 * MIB)));
}

static void Shortage(UNUSED size_t size) { Refused(ENOMEM); }
static void Forbidden(UNUSED size_t size) { Refused(EPERM); }

SCENARIOS({"shortage", Shortage}, {"forbidden", Forbidden})
