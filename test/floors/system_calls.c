// Once a program's heap has settled, malloc and free make no system call, but
// for a rare one to reseed or to read the clock. With minimal_syscalls the heap
// keeps to a short list throughout.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 16,200,4000 --check QUIET steady \
// RUN:   --options cache_model=exclusive --options cache_model=shared
// RUN: %sweep --options minimal_syscalls=1 --check LISTED unlisted
//
// The tracer does see calls where there are some.
// RUN: %sweep --sizes 1048576 --check BUSY large
// RUN: %sweep --check UNLISTED unlisted

// QUIET: {{^[0-9]}} calls in 200000 rounds
// BUSY: {{^[1-9][0-9]+}} calls
// LISTED: {{^}}0 unlisted calls
// UNLISTED: {{^[1-9][0-9]*}} unlisted calls

#include "reuse.h"
#include "syscalls.h"

enum { kRounds = 200000 };

static bool Any(UNUSED const Syscall *call) { return true; }

static void Rounds(size_t size) { Churn(kRounds, size); }
static void FewRounds(size_t size) { Churn(20, size); }

static void Steady(size_t size) {
  SAY("%zu calls in %d rounds", CountSyscalls(Rounds, Rounds, size, Any),
      kRounds);
}

static void Large(size_t size) {
  SAY("%zu calls", CountSyscalls(FewRounds, FewRounds, size, Any));
}

static bool IsUnlisted(const Syscall *call) {
  switch (call->number) {
#ifdef SYS_mmap2
    case SYS_mmap2:
#endif
    case SYS_mmap:
    case SYS_munmap:
    case SYS_mprotect:
    case SYS_futex:
    case SYS_write:
      return false;
    case SYS_madvise:
      return call->arguments[2] != MADV_DONTNEED;
    default:
      return true;
  }
}

static void Nothing(UNUSED size_t size) {}

static void Everything(UNUSED size_t size) {
  char *growing = NULL;
  for (size_t each = 1; each <= 64 * MIB; each *= 2) {
    FreeMany(AllocateMany(2 + MIB / (each + 64), each));
    growing = realloc(growing, each);
    Poke(growing, 1);
  }
  free(growing);
  Churn(kRounds, 32);
  malloc_trim(0);
}

static void Unlisted(size_t size) {
  SAY("%zu unlisted calls",
      CountSyscalls(Nothing, Everything, size, IsUnlisted));
}

SCENARIOS({"steady", Steady}, {"large", Large}, {"unlisted", Unlisted})
