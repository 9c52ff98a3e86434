// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells from outside which guard a block lies against.

#ifndef HARDENED_TEST_SAMPLING_SAMPLING_H_
#define HARDENED_TEST_SAMPLING_SAMPLING_H_

#include "extensions.h"
#include "process.h"

static inline bool IsAtLeftGuard(const void *block) {
  return IsAligned(block, PageSize()) && !IsReadable((const char *)block - 1);
}

// Unlike a slot, a sampled block has a guard on both sides of its
// one page.
static inline bool IsSampled(const void *block) {
  return !IsReadable(PageOf(block) - 1) &&
         !IsReadable(PageOf(block) + PageSize());
}

// Needs sample_rate=1, and a size that leaves room in its last page.
static inline char *AllocateAtGuard(bool left, size_t size) {
  for (int i = 0; i < 100; i++) {
    char *block = Allocate(size);
    if (IsAtLeftGuard(block) == left) {
      return block;
    }
    free(block);
  }
  FAIL("no block lay against that guard");
}

#endif  // HARDENED_TEST_SAMPLING_SAMPLING_H_
