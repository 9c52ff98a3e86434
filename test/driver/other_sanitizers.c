// UBSan works beside the heap. Sanitizers with a heap of their own are refused.
//
// RUN: %clang_hardened -fsanitize=undefined,hardened-heap %s -o %t
// RUN: %expect SIGABRT %t 2>&1 | FileCheck %s
//
// RUN: %expect 1 %dry_run -fsanitize=address,hardened-heap a.c 2>&1 | FileCheck %s --check-prefix=BAD -DNAME=address
// RUN: %expect 1 %dry_run -fsanitize=hardened-heap -fsanitize=hwaddress a.c 2>&1 | FileCheck %s --check-prefix=BAD -DNAME=hwaddress
// RUN: %expect 1 %dry_run -fsanitize=hardened-heap,scudo -c a.c 2>&1 | FileCheck %s --check-prefix=BAD -DNAME=scudo
// BAD: hardened-clang: error: invalid argument '-fsanitize=hardened-heap' not allowed with '-fsanitize=[[NAME]]'

#include <limits.h>
#include <stdlib.h>

int main(void) {
  volatile int number = INT_MAX;
  number = number + 1;
  // CHECK: runtime error: signed integer overflow
  void *volatile block = malloc(48);
  free(block);
  free(block);  // NOLINT(clang-analyzer-unix.Malloc)
  // CHECK: ERROR: HardenedHeap: double-free
  return 0;
}
