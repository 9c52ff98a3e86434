// Without guard markers, guards thin out within a budget of mappings and the
// statistics say so. A large block that has lost its guards is still checked on
// both sides, and still faults once it is freed.
//
// REQUIRES: native, default-map-count
// RUN: %build_both
// RUN: %sweep --options guard_markers=0 --check THINNED statistics
// RUN: %sweep --options guard_markers=0 bugs

// THINNED: guards=mprotect
// THINNED-NOT: thinned out
// THINNED: guards=thinned
// THINNED-NEXT: Guards are thinned out around {{[1-9][0-9]*}} slabs and large blocks

#include "extensions.h"
#include "limits_checks.h"

static const size_t kSize = 256 * KIB;

static char *AllocateUnguarded(void) {
  AllocateMany(20000, kSize);
  for (int tries = 0; tries < 1000; tries++) {
    char *block = Allocate(kSize);
    if (IsReadable(block - 1) && IsReadable(block + kSize)) {
      return block;
    }
  }
  FAIL("the guards did not thin out");
}

static size_t One(UNUSED const Mapping *mapping) { return 1; }

static void Statistics(UNUSED size_t size) {
  __hardened_print_stats();
  AllocateUnguarded();
  EXPECT(SumOverMappings(One) <= 65530 / 2);
  __hardened_print_stats();
}

static void Overflow(size_t block) {
  Poke((char *)block + kSize, 'x');
  free((char *)block);
}

static void Underflow(size_t block) {
  Poke((char *)block - 1, 'x');
  free((char *)block);
}

static void WriteAfterFree(size_t block) {
  free(Hide((char *)block));
  SAY("freed");
  Poke((char *)block + 5, 'x');
}

static void Bugs(UNUSED size_t size) {
  size_t block = (size_t)AllocateUnguarded();
  Child child = RunChild(Overflow, block);
  EXPECT_CHILD(child, Reported(&child, "heap-buffer-overflow"));
  child = RunChild(Underflow, block);
  EXPECT_CHILD(child, Reported(&child, "heap-buffer-underflow"));
  child = RunChild(WriteAfterFree, block);
  EXPECT_CHILD(child, Faulted(&child) && strstr(child.output, "freed"));
}

SCENARIOS({"statistics", Statistics}, {"bugs", Bugs})
