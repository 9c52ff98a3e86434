// A program that runs with other rights than its caller's ignores
// HARDENED_OPTIONS, but still reads its own defaults.
//
// REQUIRES: root, native
// RUN: %clang_hardened %s -o %t
// RUN: %env_opts=canaries=0 %run %t 2>&1 | FileCheck %s

// CHECK: secure 0
// CHECK: off: canaries randomize_slots.
// CHECK: secure 1
// CHECK: off: randomize_slots.

#include <sys/auxv.h>

#include "defences.h"

const char *__hardened_default_options(void) { return "randomize_slots=0"; }

int main(int argc, char **argv) {
  SAY("secure %lu", getauxval(AT_SECURE));
  PrintDefences();
  if (argc == 1) {
    // Differing real and effective groups count as a set-id program does.
    EXPECT(setegid(getgid() + 1) == 0);
    execl(argv[0], argv[0], "again", NULL);
    FAIL("cannot run %s", argv[0]);
  }
  return 0;
}
