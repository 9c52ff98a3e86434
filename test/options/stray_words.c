// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// In a file, a line with stray words sets nothing, and the other lines hold.
// log_path takes the names that people give it.
//
// RUN: %build_both
// RUN: rm -rf %t.dir && mkdir %t.dir && cd %t.dir
// RUN: printf 'profile=strict // enabled=0 breaks it\nrandomize_slots=0' > a
// RUN: printf '/* canaries=0 */\nrandomize_slots=0' > b
// RUN: printf 'REM canaries=0\nrandomize_slots=0' > c
// RUN: printf 'profile=strict ; was canaries=0\nrandomize_slots=0' > d
// RUN: printf 'canaries=0 ; turn canaries off\nrandomize_slots=0' > e
// RUN: printf 'canaries: false\nrandomize_slots=0' > f
// RUN: printf '//zero_on_free=0 canaries=0\nrandomize_slots=0' > g
// RUN: %sweep --check STRAY,CHECK --options include=a --options include=b \
// RUN:   --options include=c --options include=d --options include=e \
// RUN:   --options include=f --options include=g
// STRAY: WARNING: HardenedHeap: stray word '{{.*}}' in {{.}}:1; the line is
//
// RUN: printf 'HARDENED_OPTIONS=randomize_slots=0:canaries=1' > h
// RUN: printf 'HARDENED_OPTIONS="canaries=1 randomize_slots=0"' > i
// RUN: printf 'canaries=1; unknown=1; randomize_slots=0' > j
// RUN: %sweep --check CHECK --options include=h --options include=i \
// RUN:   --options include=j
// CHECK: off: randomize_slots.
//
// RUN: %sweep quiet --check LOG --options verbosity=1:log_path=/dev/stderr \
// RUN:   --options verbosity=1:log_path=/dev/fd/1
// RUN: %sweep quiet --check HOME,LOG --options "verbosity=1:log_path=~/heap"
// RUN: %sweep quiet --options verbosity=1:log_path=/dev/null \
// RUN:   --options verbosity=1:log_path=logs/
// RUN: cat logs/%basename_t.tmp.flag.* | FileCheck %s --check-prefix=LOG
// HOME: only a shell expands ~, so this goes to standard error
// LOG: HardenedHeap: started

#include "defences.h"

int main(int argc, UNUSED char **argv) {
  if (argc == 1) {
    PrintDefences();
  }
  return 0;
}
