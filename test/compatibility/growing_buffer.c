// Growing a buffer to 64 MiB does linear work, whatever the step, and without
// mremap too. Work is the bytes in blocks that moved, page faults and system
// calls.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --only preload --sizes 100,1048577 work
// RUN: %sweep --only preload --sizes 4096 work --options minimal_syscalls=1
// RUN: %sweep --only preload --sizes 4096 limited
// RUN: %sweep --only flag --sizes 4096 calls

#include <sys/resource.h>

#include "syscalls.h"

static const size_t kFinalSize = 64 * MIB;
// A buffer that grows by a quarter each time it moves stays within this.
static const size_t kFactor = 6;

static void Grow(size_t step) {
  char *buffer = Allocate(1);
  Poke(buffer, 'x');
  size_t moved = 0;
  for (size_t size = 1; size < kFinalSize; size += step) {
    char *grown = realloc(Hide(buffer), size + step);
    EXPECT(grown != NULL);
    moved += grown != buffer ? size : 0;
    EXPECT(moved <= kFactor * kFinalSize);
    buffer = grown;
  }
  EXPECT(Peek(buffer) == 'x');
  free(buffer);
  SAY("%zu MiB moved", moved / MIB);
}

static void Work(size_t step) {
  Grow(step);
  const size_t faults = PageFaults();
  SAY("%zu faults", faults);
  // A copy may fault in both the old page and the new one.
  EXPECT(faults <= 2 * kFactor * kFinalSize / PageSize());
}

// Under a limit, a block that has been given room must stay in it.
static void Limited(size_t step) {
  const struct rlimit limit = {100 * 1024 * MIB, 100 * 1024 * MIB};
  EXPECT(setrlimit(RLIMIT_AS, &limit) == 0);
  Grow(step);
}

static void Nothing(UNUSED size_t step) {}
static bool Any(UNUSED const Syscall *call) { return true; }

static void Calls(size_t step) {
  size_t calls = CountSyscalls(Nothing, Grow, step, Any);
  SAY("%zu calls", calls);
  EXPECT(calls <= 2 * kFinalSize / PageSize());
}

SCENARIOS({"work", Work}, {"limited", Limited}, {"calls", Calls})
