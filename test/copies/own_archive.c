// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A static archive defines functions whose names the runtime has too. Under the
// flag the program still gets them, and the heap's other checks stay. A malloc
// in an archive does not displace the heap.
//
// REQUIRES: glibc, native
// RUN: rm -rf %t.dir && mkdir %t.dir
// RUN: %clang -DOWN_READ -c %s -o %t.dir/read.o
// RUN: %clang -DOWN_MALLOC -c %s -o %t.dir/malloc.o
// RUN: ar rc %t.dir/libown.a %t.dir/read.o
// RUN: ar rc %t.dir/libheap.a %t.dir/malloc.o
// RUN: %clang_hardened %s %t.dir/libown.a -o %t
// RUN: %expect SIGABRT %t 2>&1 | FileCheck %s --check-prefixes=OWN,CHECK
// RUN: %clang_hardened %s -L %t.dir -lown -static -o %t
// RUN: %expect SIGABRT %t 2>&1 | FileCheck %s --check-prefixes=OWN,CHECK
// RUN: %clang_hardened %s -L%t.dir -lown -lheap -o %t
// RUN: %expect SIGABRT %t 2>&1 | FileCheck %s

// OWN: read gives 77
// CHECK: heap-buffer-overflow

#include "test.h"

#if defined(OWN_READ)
ssize_t read(UNUSED int file, UNUSED void *to, UNUSED size_t size) {
  return 77;
}
#elif defined(OWN_MALLOC)
void *malloc(UNUSED size_t size) { return NULL; }
#else
int main(void) {
  char *block = Allocate(8);
  SAY("read gives %zd", read(-1, block, 8));
  memset(block, 0, HideSize(9));
  return 0;
}
#endif
