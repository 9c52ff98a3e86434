// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A pointer pins its block in awkward places: while
// descriptors are short, and in each root that a reduced scan still reads. The
// stack's offset is random, so those run several times.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %env_opts=scan_before_reuse=1 %t.plain filtered 0 %preload %t.plain spare 1
// RUN: %env_opts=scan_before_reuse=1 %t.plain filtered 0 %preload %t.plain spare 2
// RUN: %sweep --options scan_before_reuse=1:minimal_syscalls=1 --check CHECK \
// RUN:   --sizes 1,2,3,4 {by-worker,by-coroutine,deep-by-worker,own-tls}
// CHECK: the promise of scan_before_reuse is reduced

#include <sys/resource.h>
#include <ucontext.h>

#include "../compatibility/limits_filter.h"
#include "scan.h"

enum { kSize = 48 };

static NOINLINE void Plant(Word *place) {
  NewVictim(kSize);
  PointFrom(place, 0);
  FreeVictim();
  Scrub();
}

static void Search(void) { EXPECT(!Returns(kSize)); }

static void *Nothing(void *unused) { return unused; }

static void Spare(size_t spare) {
  JoinThread(StartThread(Nothing, NULL));
  Plant(aligned_alloc(4096, 4096));
  EXPECT(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}) == 0);
  while (dup(STDERR_FILENO) >= 0) {
  }
  for (int i = 1; i <= (int)spare; i++) {
    close(64 - i);
  }
  Search();
}

static void *PlantAndSearch(void *place) {
  Plant(place);
  Search();
  return NULL;
}

static void ByWorker(UNUSED size_t run) {
  Word word;
  JoinThread(StartThread(PlantAndSearch, (void *)&word));
}

static void DeepByWorker(UNUSED size_t run) {
  Word words[64 * KIB];
  JoinThread(StartThread(PlantAndSearch, (void *)words));
}

static void ByCoroutine(UNUSED size_t run) {
  static ucontext_t caller, coroutine;
  Word word;
  EXPECT(getcontext(&coroutine) == 0);
  coroutine.uc_stack = (stack_t){.ss_sp = Allocate(MIB), .ss_size = MIB};
  coroutine.uc_link = &caller;
  makecontext(&coroutine, Search, 0);
  Plant(&word);
  EXPECT(swapcontext(&caller, &coroutine) == 0);
}

static void OwnTls(size_t run) {
  static __thread Word words[4096];
  JoinThread(StartThread(Nothing, NULL));
  PlantAndSearch((void *)&words[(run - 1) * 1365]);
}

int main(int argc, char **argv) {
  static const Scenario scenarios[] = {{"spare", Spare},
                                       {"by-worker", ByWorker},
                                       {"deep-by-worker", DeepByWorker},
                                       {"by-coroutine", ByCoroutine},
                                       {"own-tls", OwnTls}};
  if (argc <= 3) {
    return RunScenario(scenarios, COUNT_OF(scenarios), argc, argv);
  }
  INSTALL_FILTER(OTHERWISE(SECCOMP_RET_ALLOW));
  return execvp(argv[3], argv + 3);
}
