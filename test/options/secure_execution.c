// A set-id program run by another user ignores HARDENED_OPTIONS, but still
// reads its own defaults. So its caller can neither switch a defence off nor
// have it create a file. Both users are unprivileged; root only sets them up.
//
// REQUIRES: root, native
// RUN: rm -rf %t.dir && mkdir %t.dir && chmod 777 %t.dir && cd %t.dir
// RUN: %clang_hardened %s -o program
// RUN: chown 65533:65533 program
//
// RUN: chmod 4755 program
// RUN: %env_opts=canaries=0:log_path=log %expect SIGABRT \
// RUN:   setpriv --reuid=65534 --regid=65534 --clear-groups ./program 2>&1 \
// RUN:   | FileCheck %s --check-prefixes=USER,SECURE
// RUN: chmod 2755 program
// RUN: %env_opts=canaries=0:log_path=log %expect SIGABRT \
// RUN:   setpriv --reuid=65534 --regid=65534 --clear-groups ./program 2>&1 \
// RUN:   | FileCheck %s --check-prefixes=GROUP,SECURE
// RUN: ls | count 1
//
// Without the bit, the same command does both.
// RUN: chmod 0755 program
// RUN: %env_opts=canaries=0:log_path=log %expect SIGABRT \
// RUN:   setpriv --reuid=65534 --regid=65534 --clear-groups ./program 2>&1 \
// RUN:   | FileCheck %s --check-prefix=PLAIN
// RUN: cat log.* | FileCheck %s --check-prefix=LOG

// USER: user 65534 as 65533, group 65534, secure 1
// GROUP: user 65534 as 65534, group 65533, secure 1
// SECURE: off: randomize_slots.
// SECURE: ERROR: HardenedHeap: double-free
// PLAIN: user 65534 as 65534, group 65534, secure 0
// PLAIN: canary ignored
// PLAIN-NOT: HardenedHeap
// LOG: ERROR: HardenedHeap: double-free

#include <sys/auxv.h>

#include "defences.h"

const char *__hardened_default_options(void) { return "randomize_slots=0"; }

int main(void) {
  SAY("user %u as %u, group %u, secure %lu", getuid(), geteuid(), getegid(),
      getauxval(AT_SECURE));
  if (getauxval(AT_SECURE)) {
    PrintDefences();
  } else {
    Overflow(100);
    SAY("canary ignored");
  }
  char *block = Allocate(100);
  free(Hide(block));
  free(block);
  return 0;
}
