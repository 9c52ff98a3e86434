// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The depth that each defence promises, by requested size and by profile. The
// figures are written out here, apart from the runtime's own, so that a change
// to the runtime cannot lower them unnoticed.

#ifndef HARDENED_TEST_FLOORS_FLOORS_H_
#define HARDENED_TEST_FLOORS_FLOORS_H_

#include "process.h"

static inline bool IsStrict(void) {
  const char *options = getenv("HARDENED_OPTIONS");
  return options != NULL && strstr(options, "profile=strict") != NULL;
}

// Frees in its class before a slot can return.
static inline size_t ReuseDelayFloor(size_t size) {
  size_t frees = (IsStrict() ? 128 * KIB : 16 * KIB) / (size < 16 ? 16 : size);
  if (!IsStrict() && frees > 256) {
    return 256;
  }
  return frees < 1 ? 1 : frees;
}

// Slots that an allocation is drawn from.
static inline size_t SlotChoiceFloor(size_t size) {
  if (IsStrict()) {
    return size <= KIB ? 64 : 8;
  }
  return size <= KIB ? 16 : 4;
}

// Bytes of slots between two guards. A slot also holds an 8-byte canary.
static inline size_t GuardSpacingLimit(size_t size) {
  return size + 8 <= 4 * KIB ? 64 * KIB : 256 * KIB;
}

#endif  // HARDENED_TEST_FLOORS_FLOORS_H_
