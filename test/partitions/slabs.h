// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells from outside whether two sources of blocks draw on the same partition.
// A guard lies between any two slabs, so blocks without one between them share
// a slab.

#ifndef HARDENED_TEST_PARTITIONS_SLABS_H_
#define HARDENED_TEST_PARTITIONS_SLABS_H_

#include "process.h"

enum { kSampleSize = 24 };

typedef struct {
  char *blocks[kSampleSize];
} Sample;

static inline bool InOneSlab(const char *one, const char *other) {
  const bool ascending = (uintptr_t)one < (uintptr_t)other;
  const char *last = PageOf(ascending ? other : one);
  for (const char *page = PageOf(ascending ? one : other); page != last;
       page += PageSize()) {
    if (!IsReadable(page + PageSize())) {
      return false;
    }
  }
  return true;
}

static inline bool ShareSlab(const Sample *one, const Sample *other) {
  for (size_t i = 0; i < kSampleSize; i++) {
    EXPECT(one->blocks[i] != NULL && other->blocks[i] != NULL);
    if (InOneSlab(one->blocks[i], other->blocks[i])) {
      return true;
    }
  }
  return false;
}

// Evaluates the two allocations in turn, many times, and keeps the blocks.
#define MINGLE(first, second)                           \
  ({                                                    \
    Sample one, other;                                  \
    for (size_t turn = 0; turn < kSampleSize; turn++) { \
      one.blocks[turn] = Hide(first);                   \
      other.blocks[turn] = Hide(second);                \
    }                                                   \
    ShareSlab(&one, &other);                            \
  })

#endif  // HARDENED_TEST_PARTITIONS_SLABS_H_
