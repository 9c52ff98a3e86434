// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Three habits with small blocks whose cost must stay near glibc's: long
// buffers that are barely used, columns that are walked in step, and a trim
// after each request.
//
// REQUIRES: native
// UNSUPPORTED: base-options
// RUN: %build_both
// RUN: %sweep --only preload --sizes 30000,60000,120000 sparse-again \
// RUN:   --options profile=default --options profile=light
// RUN: %sweep --only preload --sizes 2048,4096,8192,20000,40000,131072 columns
// RUN: %sweep --only preload trim-often

#include "extensions.h"
#include "process.h"
#include "syscalls.h"

// calloc is what must give zeros where the check for them is off.
static size_t WaveOfBuffers(size_t size, bool cleared) {
  static char *buffers[3000];
  for (size_t i = 0; i < COUNT_OF(buffers); i++) {
    buffers[i] = cleared ? Hide(calloc(1, size)) : Allocate(size);
    Poke(buffers[i], 'x');
  }
  const size_t resident = ResidentBytes();
  for (size_t i = 0; i < COUNT_OF(buffers); i++) {
    free(buffers[i]);
  }
  return resident;
}

static void SparseAgain(size_t size) {
  const size_t first = WaveOfBuffers(size, false);
  for (int wave = 0; wave < 3; wave++) {
    const size_t later = WaveOfBuffers(size, wave == 1);
    SAY("%zu KiB, then %zu", first / KIB, later / KIB);
    EXPECT(later < first + first / 2);
  }
}

// A line's set in the first cache is its number within its page.
static void Columns(size_t size) {
  size_t in_set[64] = {0};
  for (char **block = AllocateMany(200, size); *block != NULL; block++) {
    EXPECT(++in_set[(uintptr_t)*block / 64 % 64] <= 16);
  }
}

static void Requests(size_t count) {
  for (size_t request = 0; request < count; request++) {
    char *parts[50];
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
      parts[i] = memset(Allocate(20 + 40 * i), 1, 20 + 40 * i);
    }
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
      free(parts[i]);
    }
    malloc_trim(0);
  }
}

static bool Any(UNUSED const Syscall *call) { return true; }

static void TrimOften(UNUSED size_t size) {
  const size_t calls = CountSyscalls(Requests, Requests, 1000, Any);
  SAY("%zu calls in 1000 requests", calls);
  EXPECT(calls < 500);
}

SCENARIOS({"sparse-again", SparseAgain}, {"columns", Columns},
          {"trim-often", TrimOften})
