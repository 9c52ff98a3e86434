// Common filters, such as systemd's @system-service, kill on mincore. Under one
// that is inherited or installed later, large buffers still reuse their pages,
// and lie between guards as they do without a filter.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 800000,5242880 inherited
// Under a filter of the program's own, only pages of up to 1 MiB are reused.
// RUN: %sweep --sizes 800000 {later,forked}
// RUN: %sweep --sizes 800000 work

#include "limits_filter.h"

static void Confine(void) {
  INSTALL_FILTER(ON_CALL(mincore, SECCOMP_RET_KILL_PROCESS),
                 OTHERWISE(SECCOMP_RET_ALLOW));
}

static size_t FaultsInRounds(size_t rounds, size_t size) {
  const size_t before = PageFaults();
  for (size_t i = 0; i < rounds; i++) {
    char *block = Allocate(size);
    EXPECT(IsFilled(block, size, 0));
    free(Hide(memset(block, 'x', size)));
  }
  return PageFaults() - before;
}

// `size` is whole pages.
static char *Guarded(char *block, size_t size) {
  EXPECT(block != NULL && !IsReadable(block - 1) && !IsReadable(block + size));
  return memset(block, 'g', size);
}

// Pages move from block to block, by way of the pool and of realloc.
static void ExpectGuardsThroughMoves(size_t size) {
  for (size_t i = 0; i < 12; i++) {
    char *first = Guarded(Allocate(size), size);
    char *second = Guarded(Allocate(size), size);
    if (i % 3 != 0) {
      first = Guarded(realloc(first, 3 * size), 3 * size);
    }
    if (i % 3 == 2) {
      first = Guarded(realloc(first, 2 * size), 2 * size);
    }
    free(first);
    free(second);
  }
}

static void Work(size_t size) {
  FaultsInRounds(10, size);
  const size_t faults = FaultsInRounds(40, size);
  SAY("%zu faults in 40 rounds", faults);
  EXPECT(faults < 40 * (size / PageSize()) / 10);

  ExpectGuardsThroughMoves(size / PageSize() * PageSize());

  // Buffers that are barely used, or cleared, or grown.
  free(Hide(memset(Allocate(size), 'x', 100)));
  free(Hide(memset(Allocate(size), 0, size)));
  char *grown = Hide(realloc(memset(Allocate(size), 'x', size), 3 * size));
  EXPECT(grown != NULL && IsFilled(grown, size, 'x'));
  free(grown);
  malloc_trim(0);
}

static void Inherited(size_t size) {
  char number[32];
  (void)snprintf(number, sizeof(number), "%zu", size);
  Confine();
  execl("/proc/self/exe", "confined", "work", number, (char *)NULL);
  FAIL("exec failed with errno %d", errno);
}

// The heap has been recycling pages by the time of the filter.
static void Later(size_t size) {
  FaultsInRounds(5, size);
  Confine();
  Work(size);
}

static void Forked(size_t size) {
  FaultsInRounds(5, size);
  Confine();
  RunCleanChild(Work, size);
}

SCENARIOS({"inherited", Inherited}, {"later", Later}, {"forked", Forked},
          {"work", Work})
