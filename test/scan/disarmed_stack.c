// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A pointer pins its block from beneath a signal stack that is a local
// variable, also where SS_AUTODISARM hides that stack from the handler.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %scan disarmed-stack

#include "scan.h"

enum { kSize = 48 };

static void Handle(UNUSED int number) { EXPECT(!Returns(kSize)); }

static NOINLINE void Interrupted(void) {
  Word words[1024];
  NewVictim(kSize);
  PointFrom(words, 0);
  FreeVictim();
  Scrub();
  EXPECT(raise(SIGUSR1) == 0);
}

static void DisarmedStack(UNUSED size_t unused) {
  const int auto_disarm = (int)(1U << 31);
  char memory[128 * KIB];
  const stack_t stack = {memory, auto_disarm, sizeof(memory)};
  const struct sigaction action = {.sa_handler = Handle,
                                   .sa_flags = SA_ONSTACK};
  EXPECT(sigaltstack(&stack, NULL) == 0);
  EXPECT(sigaction(SIGUSR1, &action, NULL) == 0);
  Interrupted();
}

SCENARIOS({"disarmed-stack", DisarmedStack})
