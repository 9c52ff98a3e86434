// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The scan does without whatever the system denies. It finds what it can, and
// says once if that may not be everything.
//
// REQUIRES: native
// RUN: %build_both -rdynamic
// RUN: %clang %S/places.c -rdynamic -o %t.places
//
// These keep the whole promise. Each filter is inherited, as from a container.
// RUN: %env_opts=scan_before_reuse=1 %preload %t.places terabyte 24
// RUN: %env_opts=scan_before_reuse=1 %t.plain no-vectors 0 %preload %t.places in-protected 24
// RUN: %env_opts=scan_before_reuse=1 %t.plain no-ioctl 0 %preload %t.places in-large 24
// RUN: %scan --sizes 24 undumpable
//
// RUN: %scan --sizes 24,131073 --check CHECK,SANDBOX sandbox
// RUN: %sweep --sizes 24 --check CHECK,SANDBOX find \
// RUN:   --options scan_before_reuse=1:minimal_syscalls=1
// RUN: %scan --sizes 24 --check CHECK,FILES no-files
// RUN: %scan --sizes 24 files-run-out

// CHECK: WARNING: HardenedHeap: the promise of scan_before_reuse is reduced:
// SANDBOX-SAME: the process may be in a sandbox
// FILES-SAME: /proc/self/maps cannot be read
// CHECK-NOT: WARNING
// CHECK: The scan's promise is reduced

#include <sys/resource.h>

#include "../compatibility/limits_filter.h"
#include "scan.h"

SCAN_DEFAULTS

static Word global;
static __thread Word local;

static bool IsPinnedOnlyBy(Word *place, size_t size) {
  NewVictim(size);
  PointFrom(place, 0);
  FreeVictim();
  EXPECT(!Returns(size));
  const size_t pinned = PINNED();
  *place = 0;
  return PINNED() < pinned;
}

// A reduced scan reads the machine code beside TLS. With 32 bits, that pins
// about one large block in 100 by chance, so another block is then tried.
static void CheckPinnedBy(Word *place, size_t size) {
  for (int tries = 1; !IsPinnedOnlyBy(place, size); tries++) {
    EXPECT(sizeof(Word) == 4 && tries < 6);
  }
}

static void Find(size_t size) {
  Word word;
  Word *places[] = {&global,
                    &local,
                    &word,
                    (Word *)Allocate(8),
                    (Word *)Allocate(9000),
                    (Word *)Allocate(MIB)};
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    CheckPinnedBy(places[i], size);
  }
  __hardened_print_stats();
}

static void Sandbox(size_t size) {
  INSTALL_FILTER(ON_CALL(openat, SECCOMP_RET_KILL_PROCESS),
                 ON_CALL(pipe2, SECCOMP_RET_KILL_PROCESS),
                 ON_CALL(process_vm_writev, SECCOMP_RET_KILL_PROCESS),
                 ON_CALL(rt_sigprocmask, SECCOMP_RET_KILL_PROCESS),
                 OTHERWISE(SECCOMP_RET_ALLOW));
  Find(size);
}

static void ForbidFiles(void) {
  EXPECT(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0}) == 0);
}

// The mappings of the last list are still read.
static void NoFiles(size_t size) {
  Word *mapped = Scratch(MIB);
  CheckPinnedBy(mapped, size);
  ForbidFiles();
  CheckPinnedBy(mapped, size);
  Find(size);
}

// For a while, nothing is released instead.
static void FilesRunOut(size_t size) {
  ForbidFiles();
  NewVictim(size);
  PointFrom(Scratch(MIB), 0);
  FreeVictim();
  for (int i = 0; i < 300000; i++) {
    void *block = malloc(size);
    EXPECT(Invert((uintptr_t)block) != victim);
    free(block);
  }
}

// Such a process cannot open its own pagemap.
static void Undumpable(size_t size) {
  EXPECT(geteuid() != 0 || setuid(65534) == 0);
  EXPECT(prctl(PR_SET_DUMPABLE, 0) == 0);
  CheckPinnedBy(Scratch(MIB), size);
}

int main(int argc, char **argv) {
  static const Scenario scenarios[] = {{"find", Find},
                                       {"sandbox", Sandbox},
                                       {"no-files", NoFiles},
                                       {"files-run-out", FilesRunOut},
                                       {"undumpable", Undumpable}};
  if (argc <= 3) {
    return RunScenario(scenarios, COUNT_OF(scenarios), argc, argv);
  }
  if (strcmp(argv[1], "no-vectors") == 0) {
    INSTALL_FILTER(ON_CALL(process_vm_writev, SECCOMP_RET_KILL_PROCESS),
                   ON_CALL(mincore, SECCOMP_RET_KILL_PROCESS),
                   OTHERWISE(SECCOMP_RET_ALLOW));
  } else {
    INSTALL_FILTER(ON_CALL(ioctl, SECCOMP_RET_ERRNO | ENOTTY),
                   OTHERWISE(SECCOMP_RET_ALLOW));
  }
  return execvp(argv[3], argv + 3);
}
