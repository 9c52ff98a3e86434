// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the tests of scale share.

#ifndef HARDENED_TEST_SCALE_SCALE_H_
#define HARDENED_TEST_SCALE_SCALE_H_

#include "process.h"

static inline size_t MappingCount(void) {
  int file = open("/proc/self/maps", O_RDONLY);
  EXPECT(file >= 0);
  size_t lines = 0;
  char text[4096];
  for (ssize_t length; (length = read(file, text, sizeof(text))) > 0;) {
    for (ssize_t i = 0; i < length; i++) {
      lines += text[i] == '\n';
    }
  }
  close(file);
  return lines;
}

static inline size_t RandomBelow(unsigned *seed, size_t limit) {
  return (size_t)rand_r(seed) % limit;
}

#endif  // HARDENED_TEST_SCALE_SCALE_H_
