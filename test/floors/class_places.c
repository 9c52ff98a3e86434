// Each class lies at a random place of its own: no distance between two
// classes, or from libc, repeats in another run. A 32-bit process has too few
// places for that, so platforms/i386_differences.c counts its random bits.
//
// UNSUPPORTED: i686
// RUN: %build_both
// RUN: %run %t.flag places > %t.out 2>&1
// RUN: %run %t.flag places >> %t.out 2>&1
// RUN: %preload %t.plain places >> %t.out 2>&1
// RUN: %preload %t.plain places >> %t.out 2>&1
// RUN: sort -u %t.out | count 20

#include "process.h"

// Distances are in MiB, so that the choice of a slot does not show.
static void Places(UNUSED size_t size) {
  static const size_t kSizes[] = {8, 24, 200, 3000, 40000};
  intptr_t previous = (intptr_t)stderr;
  for (size_t i = 0; i < COUNT_OF(kSizes); i++) {
    intptr_t place = (intptr_t)Allocate(kSizes[i]);
    SAY("%zu: %td", kSizes[i], (place - previous) / (intptr_t)MIB);
    previous = place;
  }
}

SCENARIOS({"places", Places})
