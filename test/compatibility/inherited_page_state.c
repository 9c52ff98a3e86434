// What a program did to the pages of a large block ends when it frees the
// block: MADV_DONTFORK and mlock do not reach the next one.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 200000,1048576 {dont-fork,mlock} \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "limits_checks.h"

static char *current;

static char *AllocateFilled(size_t size) {
  return memset(Allocate(size), 'a', size);
}

static void ExpectInherited(size_t size) {
  EXPECT(IsFilled(current, size, 'a'));
}

static void DontFork(size_t size) {
  for (int i = 0; i < 6; i++) {
    current = AllocateFilled(size);
    RunCleanChild(ExpectInherited, size);
    EXPECT(madvise(PageOf(current), size, MADV_DONTFORK) == 0);
    free(current);
  }
}

static size_t Locked(const Mapping *mapping) {
  return HasFlag(mapping, " lo") ? mapping->end - mapping->begin : 0;
}

// The kernel's own count may go wrong when locked pages move, so the blocks add
// up to more than the limit.
static void Mlock(size_t size) {
  SetLimit(RLIMIT_MEMLOCK, 2 * MIB);
  DropPrivileges();
  for (size_t total = 0; total < 6 * MIB; total += size) {
    char *block = AllocateFilled(size);
    EXPECT(SumOverMappings(Locked) == 0);
    EXPECT(mlock(block, size) == 0);
    EXPECT(SumOverMappings(Locked) >= size);
    free(block);
  }
}

SCENARIOS({"dont-fork", DontFork}, {"mlock", Mlock})
