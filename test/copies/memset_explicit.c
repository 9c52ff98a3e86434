// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The shared runtime checks memset_explicit, whichever libc it was built for.
//
// RUN: %build_both
// RUN: %sweep --only preload --sizes 12
// RUN: %sweep --only preload --sizes 13 --expect SIGABRT --check CHECK
// CHECK: memset_explicit() with a WRITE of 13 bytes at offset 0 of a 12-byte

#include <dlfcn.h>

#include "test.h"

int main(int argc, char **argv) {
  void *(*fill)(void *, int, size_t) =
      (void *(*)(void *, int, size_t))dlsym(RTLD_DEFAULT, "memset_explicit");
  EXPECT(fill != NULL && argc == 2);
  char *block = Allocate(12);
  EXPECT(fill(block, 'f', strtoul(argv[1], NULL, 10)) == block);
  EXPECT(IsFilled(block, 12, 'f'));
  free(block);
}
