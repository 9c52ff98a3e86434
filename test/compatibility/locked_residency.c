// Memory that mlockall has locked is resident. If the program also tells malloc
// to keep its memory, a warm loop takes next to no faults. The statistics say
// what that costs, and it takes both the lock and mallopt.
//
// REQUIRES: native, glibc, root
// RUN: %build_both
// RUN: %sweep {current,future} \
// RUN:   --options guard_markers=1 --options guard_markers=0
// RUN: %sweep {lock-first,keep-first} --check KEPT --options print_stats=1 \
// RUN:   --options print_stats=1:release_to_os_interval_ms=10
// RUN: %sweep {only-lock,only-keep,unlocked} --check USUAL \
// RUN:   --options print_stats=1
//
// KEPT: Idle memory is kept and stays accessible
// USUAL-NOT: Idle memory is kept
// USUAL: Defences:
// USUAL-NOT: Idle memory is kept

#include "limits_checks.h"

static const size_t kSizes[] = {200, 3000, 20000, 60000};
static const char *sought;

static size_t LocksSought(const Mapping *mapping) {
  return mapping->begin <= (uintptr_t)sought &&
         (uintptr_t)sought < mapping->end && HasFlag(mapping, " lo");
}

// Without MCL_FUTURE, a later block may lie in a new mapping that has no lock.
static void ExpectResident(char **blocks, size_t size, bool all_locked) {
  for (; *blocks != NULL; blocks++) {
    for (sought = PageOf(*blocks); sought < *blocks + size;
         sought += PageSize()) {
      if (!IsResident(sought)) {
        EXPECT(!all_locked && SumOverMappings(LocksSought) == 0);
        break;
      }
    }
  }
}

static void LockAmongBlocks(int flags) {
  char **before[COUNT_OF(kSizes)];
  for (size_t i = 0; i < COUNT_OF(kSizes); i++) {
    before[i] = AllocateMany(40, kSizes[i]);
  }
  EXPECT(mlockall(flags) == 0);
  for (size_t i = 0; i < COUNT_OF(kSizes); i++) {
    ExpectResident(before[i], kSizes[i], true);
    ExpectResident(AllocateMany(40, kSizes[i]), kSizes[i], flags & MCL_FUTURE);
  }
  ExpectGuards();
}

static void Current(UNUSED size_t size) { LockAmongBlocks(MCL_CURRENT); }

static void Future(UNUSED size_t size) {
  LockAmongBlocks(MCL_CURRENT | MCL_FUTURE);
}

static void Lock(void) { EXPECT(mlockall(MCL_CURRENT | MCL_FUTURE) == 0); }

static void Keep(void) {
  EXPECT(mallopt(M_TRIM_THRESHOLD, -1) == 1 && mallopt(M_MMAP_MAX, 0) == 1);
}

static long FaultsInRound(void) {
  static char *blocks[1500];
  const size_t before = PageFaults();
  for (size_t i = 0; i < COUNT_OF(blocks); i++) {
    const size_t size = 16 + i * 37 % 2500;
    blocks[i] = memset(Allocate(size), 'a', size);
  }
  for (size_t i = 0; i < COUNT_OF(blocks); i++) {
    free(blocks[i]);
  }
  for (size_t i = 0; i < 50; i++) {
    const size_t size = i % 25 == 0 ? 3 * MIB : 280 * KIB;
    free(Hide(memset(Allocate(size), 'a', size)));
  }
  return (long)(PageFaults() - before);
}

// The pauses outlast the short release interval. The large blocks of one round
// alone have 5000 pages of 4 KiB. Under the scan the heap is still growing in
// the fifth round.
static void ExpectWarmLoop(void) {
  long faults = 0;
  for (int i = 0; i < (IsScanning() ? 10 : 5); i++) {
    usleep(25000);
    faults = FaultsInRound();
  }
  SAY("%ld faults in a warm round", faults);
  EXPECT(faults < 100);
}

static void LockFirst(UNUSED size_t size) {
  Lock();
  Keep();
  ExpectWarmLoop();
}

static void KeepFirst(UNUSED size_t size) {
  Keep();
  Lock();
  ExpectWarmLoop();
}

static void OnlyLock(UNUSED size_t size) {
  Lock();
  ExpectGuards();
}

static void OnlyKeep(UNUSED size_t size) {
  Keep();
  ExpectGuards();
}

static void Unlocked(UNUSED size_t size) {
  Lock();
  Keep();
  FaultsInRound();
  EXPECT(munlockall() == 0);
  ExpectGuards();
}

SCENARIOS({"current", Current}, {"future", Future}, {"lock-first", LockFirst},
          {"keep-first", KeepFirst}, {"only-lock", OnlyLock},
          {"only-keep", OnlyKeep}, {"unlocked", Unlocked})
