// An unprivileged program can lock all its memory, early or late, and go on
// using the heap with its guards. The lock limit is 64 MiB, or the hard limit
// if that is lower and cannot be raised.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep {early,late,current,on-fault,total,child,freed} \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "limits_checks.h"

static size_t LimitLocking(void) {
  struct rlimit limit = {64 * MIB, 64 * MIB};
  if (setrlimit(RLIMIT_MEMLOCK, &limit) != 0) {
    EXPECT(getrlimit(RLIMIT_MEMLOCK, &limit) == 0);
    limit.rlim_cur = limit.rlim_max;
    SetLimit(RLIMIT_MEMLOCK, limit.rlim_cur);
  }
  DropPrivileges();
  return limit.rlim_cur;
}

static size_t Lock(int flags) {
  const size_t limit = LimitLocking();
  if (mlockall(flags) != 0) {
    FAIL("mlockall failed with %zu KiB mapped, under a limit of %zu KiB",
         MappedBytes() / KIB, limit / KIB);
  }
  return limit;
}

// The blocks add up to more than the limit, which the program's own mappings
// share with the quarantine.
static void UseLockedHeap(size_t limit) {
  const size_t size = limit / 40;
  ExpectGuards();
  for (int i = 0; i < 60; i++) {
    char *block = Hide(calloc(1, size));
    EXPECT(block != NULL && IsStamped(block, size, 0));
    free(Hide(Stamp(block, size, 'a')));
    EXPECT(!IsReadable(block));
    ExpectRoomToMap(limit / 16);
  }
  Churn(5000, 200);
  malloc_trim(0);
  UseHeap(limit / 4096);
  ExpectGuards();
}

static void Early(UNUSED size_t size) {
  UseLockedHeap(Lock(MCL_CURRENT | MCL_FUTURE));
}

static void OnFault(UNUSED size_t size) {
  UseLockedHeap(Lock(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT));
}

// Blocks from before the call are locked with their guard markers in place.
static void LockAfterUse(int flags) {
  char *small = Stamp(Allocate(200), 200, 'a');
  char *large = Stamp(Allocate(200000), 200000, 'a');
  if (LimitLocking() >= 64 * MIB) {
    Churn(200, MIB);
  }
  const size_t limit = Lock(flags);
  EXPECT(IsStamped(small, 200, 'a') && IsStamped(large, 200000, 'a'));
  free(small);
  free(Hide(large));
  EXPECT(!IsReadable(large));
  UseLockedHeap(limit);
}

static void Late(UNUSED size_t size) { LockAfterUse(MCL_CURRENT | MCL_FUTURE); }
static void Current(UNUSED size_t size) { LockAfterUse(MCL_CURRENT); }

// The kernel compares the limit with all that is mapped, accessible or not.
static void Total(UNUSED size_t size) {
  FillOneBlockOfEveryClass();
  UseHeap(MIB);
  EXPECT(MappedBytes() < 64 * MIB);

  // The quarantine is given up for mlockall, even if a low limit then stops it.
  Churn(200, MIB);
  EXPECT(MappedBytes() > 64 * MIB);
  Hide(NULL);
  const size_t limit = LimitLocking();
  EXPECT(mlockall(MCL_CURRENT) == 0 || (errno == ENOMEM && limit < 64 * MIB));
  EXPECT(MappedBytes() < 64 * MIB);
}

// A child inherits no lock, so the lock limit does not cut its quarantine
// short.
static void HasFullQuarantine(UNUSED size_t size) {
  Churn(200, MIB);
  EXPECT(MappedBytes() > 128 * MIB);
}

static void Forked(UNUSED size_t size) {
  Lock(MCL_CURRENT | MCL_FUTURE);
  RunCleanChild(HasFullQuarantine, 0);
}

static uintptr_t guard;

static size_t HasLockedGuard(const Mapping *mapping) {
  return mapping->begin <= guard && guard < mapping->end &&
         HasFlag(mapping, " lo ");
}

// The guards of a freed block no longer count against the limit.
static void Freed(UNUSED size_t size) {
  char *large = Allocate(200000);
  guard = (uintptr_t)large - 2 * PageSize();
  Lock(MCL_CURRENT);
  EXPECT(SumOverMappings(HasLockedGuard) == 1);
  free(large);
  EXPECT(SumOverMappings(HasLockedGuard) == 0);
}

SCENARIOS({"freed", Freed}, {"early", Early}, {"late", Late},
          {"current", Current}, {"on-fault", OnFault}, {"total", Total},
          {"child", Forked})
