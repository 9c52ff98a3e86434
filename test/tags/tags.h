// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Reads the tags of pointers and of memory.

#ifndef HARDENED_TEST_TAGS_TAGS_H_
#define HARDENED_TEST_TAGS_TAGS_H_

#include "process.h"

enum { kGranule = 16, kTagShift = 56, kTags = 16 };

static inline unsigned TagOf(const void *pointer) {
  return (uintptr_t)pointer >> kTagShift;
}

static inline uintptr_t AddressOf(const void *pointer) {
  return (uintptr_t)pointer & (((uintptr_t)1 << kTagShift) - 1);
}

static inline unsigned MemoryTag(const char *pointer) {
#if defined(__aarch64__)
  __asm__ volatile(".arch armv8.5-a+memtag\nldg %0, [%0]"
                   : "+r"(pointer)
                   :
                   : "memory");
#endif
  return TagOf(pointer);
}

static inline size_t WholeGranules(size_t size) {
  return (size + kGranule - 1) / kGranule * kGranule;
}

// Allocates until the slot of the freed `block` comes back, and returns the new
// pointer to it. Some blocks are kept, so that the search moves on.
static inline char *TakeSlotOf(const char *block, size_t size) {
  for (size_t i = 1; i < 1000000; i++) {
    char *next = Allocate(size);
    if (AddressOf(next) == AddressOf(block)) {
      return next;
    }
    if (i % 16 != 0) {
      free(next);
    }
  }
  FAIL("the slot was never used again");
}

static inline char *Freed(size_t size) {
  char *block = Allocate(size);
  free(Hide(block));
  return block;
}

static inline char *Stale(size_t size) {
  char *block = Freed(size);
  TakeSlotOf(block, size);
  return block;
}

#endif  // HARDENED_TEST_TAGS_TAGS_H_
