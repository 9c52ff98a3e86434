// A filter installed after start-up may refuse the heap's optional calls, and
// the guards stay in force. Under minimal_syscalls none is made, in new threads
// and forked children either, so the filter may kill.
//
// REQUIRES: native, glibc
// RUN: %build_both
// The numbers are EPERM, EINVAL and ENOSYS.
// RUN: %sweep --sizes 1,22,38 refuse \
// RUN:   --options guard_markers=1 --options guard_markers=0
// RUN: %sweep kill --options minimal_syscalls=1 \
// RUN:   --options minimal_syscalls=1:guard_markers=0 \
// RUN:   --options minimal_syscalls=1:cache_model=shared
// RUN: %sweep kill --expect SIGSYS

#include "limits_checks.h"
#include "limits_filter.h"

#define ALLOW(name) ON_CALL(name, SECCOMP_RET_ALLOW)

// The heap's short list, then what glibc and this test need.
static void Confine(uint32_t verdict) {
  INSTALL_FILTER(
      ALLOW(mmap), ALLOW(munmap), ALLOW(mprotect), ALLOW(futex),
      ON_ARGUMENT(madvise, 2, MADV_DONTNEED, SECCOMP_RET_ALLOW), ALLOW(write),
#ifdef SYS_dup2
      ALLOW(dup2),
#endif
      ALLOW(dup3), ALLOW(read), ALLOW(close), ALLOW(pipe2), ALLOW(clone),
#ifdef SYS_clone3
      ALLOW(clone3),
#endif
      ALLOW(wait4), ALLOW(rseq), ALLOW(set_robust_list), ALLOW(rt_sigaction),
      ALLOW(rt_sigprocmask), ALLOW(exit), ALLOW(exit_group),
      OTHERWISE(verdict));
}

static void Work(UNUSED size_t size) {
  ExpectGuards();
  UseHeap(16 * MIB);
  UseHeapInThreads(MIB);
  for (int i = 0; i < 3; i++) {
    char *block = Hide(calloc(1, MIB));
    EXPECT(block != NULL && IsFilled(block, MIB, 0));
    free(memset(block, 'a', MIB));
  }
  Churn(300000, 32);
  FreeMany(AllocateMany(1000, 200));
  malloc_trim(0);
  ExpectGuards();
}

// Guard markers and spare pages are in use by the time of the filter.
static void WorkConfined(uint32_t verdict) {
  ExpectGuards();
  free(memset(Allocate(MIB), 'a', MIB));
  char *large = Stamp(Allocate(3 * MIB), 3 * MIB, 'a');
  Confine(verdict);
  char *grown = Hide(realloc(Hide(large), 30 * MIB));
  EXPECT(grown != NULL && IsStamped(grown, 3 * MIB, 'a'));
  EXPECT(!IsReadable(large));
  Work(0);
  RunCleanChild(Work, 0);
}

static void Refuse(size_t error) { WorkConfined(SECCOMP_RET_ERRNO | error); }
static void Kill(UNUSED size_t size) { WorkConfined(SECCOMP_RET_KILL_PROCESS); }

SCENARIOS({"refuse", Refuse}, {"kill", Kill})
