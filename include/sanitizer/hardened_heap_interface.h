// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// HardenedHeap's extensions to the C library's allocation functions.

#ifndef SANITIZER_HARDENED_HEAP_INTERFACE_H
#define SANITIZER_HARDENED_HEAP_INTERFACE_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

// A program may define this to set its own options, in the syntax of
// HARDENED_OPTIONS, which still has the last word. It is called before any
// constructor and must not allocate.
__attribute__((visibility("default"))) const char *__hardened_default_options(
    void);

// Prints the heap's statistics to standard error, or to log_path.
void __hardened_print_stats(void);

// The bytes from `pointer` to the end of its block, as that was requested. It
// is 0 for null and for the heap's other memory, such as a freed block, and
// SIZE_MAX for memory that is not the heap's. Both are safe in a signal
// handler.
size_t malloc_object_size(const void *pointer);
size_t malloc_object_size_fast(const void *pointer);

// Between these two, other threads wait in their next call to the heap. The
// thread that disabled it may allocate, unless another is about to enable it.
void malloc_disable(void);
void malloc_enable(void);

// Calls `callback` for each live block that starts in the range, and returns 0.
// The callback must not free blocks.
int malloc_iterate(uintptr_t base, size_t size,
                   void (*callback)(uintptr_t block, size_t size,
                                    void *context),
                   void *context);

// C23's, for C libraries that do not declare them. The size and the alignment
// must be those that the block was requested with.
#if !defined(__GLIBC__) || __GLIBC__ * 100 + __GLIBC_MINOR__ < 243
void free_sized(void *pointer, size_t size);
void free_aligned_sized(void *pointer, size_t alignment, size_t size);
#endif

// For mallopt. M_DECAY_TIME sets how many seconds idle memory is kept, or for
// ever if negative. The other two release it now.
#ifndef M_DECAY_TIME
#define M_DECAY_TIME (-100)
#endif
#ifndef M_PURGE
#define M_PURGE (-101)
#endif
#ifndef M_PURGE_ALL
#define M_PURGE_ALL (-104)
#endif

#ifdef __cplusplus
}  // extern "C"
#endif

#endif  // SANITIZER_HARDENED_HEAP_INTERFACE_H
