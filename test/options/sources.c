// The program's __hardened_default_options() is read, and the environment
// overrides it option by option.
//
// RUN: %build_both -rdynamic
// RUN: %sweep --check CHECK -D "OFF=off: canaries delete_size_mismatch."
// RUN: %sweep --check CHECK -D "OFF=off: randomize_slots delete_size_mismatch." \
// RUN:   --options canaries=1:randomize_slots=0
//
// A profile comes before the single options of every source.
// RUN: %sweep --check CHECK -D "OFF=off: canaries delete_size_mismatch." \
// RUN:   --options profile=strict
//
// With the flag, the function need not be exported.
// RUN: %clang_hardened %t.o -o %t.flag
// RUN: %sweep --only flag --check CHECK \
// RUN:   -D "OFF=off: canaries delete_size_mismatch."

// CHECK: [[OFF]]

#include "defences.h"

const char *__hardened_default_options(void) {
  return "canaries=0:delete_size_mismatch=0";
}

int main(void) {
  PrintDefences();
  return 0;
}
