// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The heap's functions that libc lacks. They are weak, so that a test links
// without the runtime and finds them once it is preloaded.

#ifndef HARDENED_TEST_SUPPORT_EXTENSIONS_H_
#define HARDENED_TEST_SUPPORT_EXTENSIONS_H_

#include <sanitizer/allocator_interface.h>
#include <sanitizer/hardened_heap_interface.h>

#include "test.h"

#if defined(__GLIBC__) && __GLIBC__ == 2 && __GLIBC_MINOR__ < 33 && \
    !defined(__cplusplus)
struct mallinfo2 {
  size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks,
      fordblks, keepcost;
};
__attribute__((weak)) struct mallinfo2 mallinfo2(void);
#endif

#pragma weak free_sized
#pragma weak free_aligned_sized
#pragma weak malloc_object_size
#pragma weak malloc_object_size_fast
#pragma weak malloc_iterate
#pragma weak malloc_disable
#pragma weak malloc_enable
#pragma weak __hardened_is_active
#pragma weak __hardened_print_stats
#pragma weak __hardened_scan
#pragma weak __sanitizer_get_ownership
#pragma weak __sanitizer_get_allocated_size
#pragma weak __sanitizer_get_estimated_allocated_size
#pragma weak __sanitizer_get_current_allocated_bytes
#pragma weak __sanitizer_get_heap_size
#pragma weak __sanitizer_get_free_bytes
#pragma weak __sanitizer_get_unmapped_bytes

#endif  // HARDENED_TEST_SUPPORT_EXTENSIONS_H_
