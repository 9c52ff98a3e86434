// Checkpointers and conservative collectors read all that /proc calls readable.
// With guard_markers=0 they can.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --options guard_markers=0 --options minimal_syscalls=1 scan

#include "limits_checks.h"

// Files may end early, and the kernel's own named pages have their own rules.
static size_t ReadPages(const Mapping *mapping) {
  if (mapping->has_name || !HasFlag(mapping, " rd")) {
    return 0;
  }
  for (uintptr_t page = mapping->begin; page < mapping->end;
       page += PageSize()) {
    EXPECT(IsReadable((char *)page));
  }
  return mapping->end - mapping->begin;
}

static void Scan(UNUSED size_t size) {
  FillOneBlockOfEveryClass();
  char **small = AllocateMany(2000, 1000);
  char **large = AllocateMany(10, 300000);
  free(memset(Allocate(MIB), 'a', MIB));
  EXPECT(SumOverMappings(ReadPages) > 5 * MIB);
  FreeMany(small);
  FreeMany(large);
  UseHeap(MIB);
  malloc_trim(0);
  EXPECT(SumOverMappings(ReadPages) > 0);
  ExpectGuards();
}

SCENARIOS({"scan", Scan})
