// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// dlvsym passes over symbols that have no version, and still finds this heap.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %sweep

#include <dlfcn.h>

#include "test.h"

int main(void) {
  void *found = dlvsym(RTLD_DEFAULT, "malloc", "GLIBC_2.2.5");
  if (found == NULL) {
    found = dlvsym(RTLD_DEFAULT, "malloc", "GLIBC_2.17");
  }
  EXPECT(found != NULL);
  char *block = ((void *(*)(size_t))found)(10);
  EXPECT(malloc_usable_size(block) == 10);
  free(block);
}
