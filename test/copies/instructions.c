// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A check adds a few instructions for each pointer, and none for each byte. The
// test counts them by stepping through a child.
//
// REQUIRES: glibc, native, x86_64
// UNSUPPORTED: base-options
// RUN: %build_both
// RUN: %sweep --only preload {short-strings,oversized-fgets}

#include <sys/ptrace.h>
#include <wchar.h>

#include "process.h"

// NOLINTBEGIN(clang-analyzer-security.insecureAPI.strcpy)

static char *to, *from;
static FILE *lines;

// Of the second call, when the loader has bound every name.
static size_t CountSteps(void (*call)(void)) {
  const pid_t child = fork();
  EXPECT(child >= 0);
  if (child == 0) {
    EXPECT(ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0);
    call();
    __asm__ volatile("int3");
    call();
    __builtin_trap();
  }
  size_t steps = 0;
  for (int status; waitpid(child, &status, 0) == child && WIFSTOPPED(status) &&
                   WSTOPSIG(status) == SIGTRAP;
       steps++) {
    EXPECT(ptrace(PTRACE_SINGLESTEP, child, NULL, NULL) == 0);
  }
  EXPECT(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
  SAY("%zu steps", steps);
  return steps;
}

static void WideRange(void) { wmemcpy((wchar_t *)to, (wchar_t *)from, 3); }
static void WideString(void) { wcscpy((wchar_t *)to, (wchar_t *)from); }
static void Pad(void) { strncpy(to, from, 64); }
static void Append(void) { strncat(to, from, 64); }

// The counts include libc's own work.
static void ShortStrings(UNUSED size_t unused) {
  to = calloc(1, 256);
  from = strcpy(calloc(1, 16), "twelve bytes");
  EXPECT(CountSteps(WideRange) < 150);
  EXPECT(CountSteps(WideString) < 220);
  EXPECT(CountSteps(Pad) < 270);
  EXPECT(CountSteps(Append) < 330);
}

static void ReadLine(void) { EXPECT(fgets(to, 4096, lines) == to); }

static size_t StepsOfLine(size_t length) {
  char *text = memset(Allocate(2 * length), 'x', 2 * length);
  text[length - 1] = text[2 * length - 1] = '\n';
  lines = fmemopen(text, 2 * length, "r");
  return CountSteps(ReadLine);
}

static void OversizedFgets(UNUSED size_t unused) {
  to = Allocate(256);
  EXPECT(StepsOfLine(240) < StepsOfLine(40) + 200);
}

// NOLINTEND(clang-analyzer-security.insecureAPI.strcpy)

SCENARIOS({"short-strings", ShortStrings}, {"oversized-fgets", OversizedFgets})
