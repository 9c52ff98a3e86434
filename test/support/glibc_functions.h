// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// glibc's functions that the heap supplies under any libc. Elsewhere they are
// weak, so that a test links without the runtime and finds them once it is
// preloaded.

#ifndef HARDENED_TEST_SUPPORT_GLIBC_FUNCTIONS_H_
#define HARDENED_TEST_SUPPORT_GLIBC_FUNCTIONS_H_

#include <malloc.h>
#include <stdio.h>

#if !defined(__GLIBC__) && !defined(__cplusplus)
__attribute__((weak)) void *pvalloc(size_t size);
__attribute__((weak)) int malloc_trim(size_t pad);
__attribute__((weak)) int mallopt(int parameter, int value);
__attribute__((weak)) void malloc_stats(void);
__attribute__((weak)) int malloc_info(int options, FILE *stream);

struct mallinfo2 {
  size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks,
      fordblks, keepcost;
};
__attribute__((weak)) struct mallinfo2 mallinfo2(void);
#endif

#endif  // HARDENED_TEST_SUPPORT_GLIBC_FUNCTIONS_H_
