// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Allocation in a partition: one that the program names, or one that follows
// from the token that clang's -fsanitize=alloc-token passes for the type.

#include "api/c_requests.h"
#include "block/partitions.h"
#include "interpose/replacement.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

extern "C" {
void *malloc(uptr size);
void *calloc(uptr count, uptr size);
void *realloc(void *pointer, uptr size);
void *reallocarray(void *pointer, uptr count, uptr size);
void *aligned_alloc(uptr alignment, uptr size);
void *memalign(uptr alignment, uptr size);
int posix_memalign(void **result, uptr alignment, uptr size);
void *valloc(uptr size);
void *pvalloc(uptr size);
}

// These blocks go to free(). If the program has its own free, they must come
// from the program's malloc too.
static ALWAYS_INLINE bool MustForward() {
  EnsureStarted();
  return UNLIKELY(replaced.malloc_or_free);
}

static void *FailPartition() {
  errno = EINVAL;
  return nullptr;
}

extern "C" {

HARDENED_EXPORT void *__hardened_partition_malloc(unsigned partition,
                                                  uptr size) {
  if (partition >= kUserPartitions)
    return FailPartition();
  return MustForward() ? malloc(size)
                       : Malloc(size, kFirstUserPartition + partition,
                                HARDENED_CALL("__hardened_partition_malloc"));
}

HARDENED_EXPORT void *__hardened_partition_aligned_alloc(unsigned partition,
                                                         uptr alignment,
                                                         uptr size) {
  if (partition >= kUserPartitions)
    return FailPartition();
  return MustForward()
             ? aligned_alloc(alignment, size)
             : AlignedAlloc(
                   alignment, size, kFirstUserPartition + partition,
                   HARDENED_CALL("__hardened_partition_aligned_alloc"));
}

// The last two arguments of Malloc and its kin: the partition and the call.
#define HARDENED_TOKEN(function) \
  PartitionOfToken(token), HARDENED_CALL(function)

HARDENED_EXPORT void *__alloc_token_malloc(uptr size, uptr token) {
  return MustForward() ? malloc(size) : Malloc(size, HARDENED_TOKEN("malloc"));
}

HARDENED_EXPORT void *__alloc_token_calloc(uptr count, uptr size, uptr token) {
  return MustForward() ? calloc(count, size)
                       : Calloc(count, size, HARDENED_TOKEN("calloc"));
}

HARDENED_EXPORT void *__alloc_token_realloc(void *pointer, uptr size,
                                            uptr token) {
  return MustForward() ? realloc(pointer, size)
                       : Realloc(pointer, size, HARDENED_TOKEN("realloc"));
}

HARDENED_EXPORT void *__alloc_token_reallocarray(void *pointer, uptr count,
                                                 uptr size, uptr token) {
  return MustForward() ? reallocarray(pointer, count, size)
                       : ReallocArray(pointer, count, size,
                                      HARDENED_TOKEN("reallocarray"));
}

HARDENED_EXPORT void *__alloc_token_aligned_alloc(uptr alignment, uptr size,
                                                  uptr token) {
  return MustForward()
             ? aligned_alloc(alignment, size)
             : AlignedAlloc(alignment, size, HARDENED_TOKEN("aligned_alloc"));
}

HARDENED_EXPORT void *__alloc_token_memalign(uptr alignment, uptr size,
                                             uptr token) {
  return MustForward() ? memalign(alignment, size)
                       : Memalign(alignment, size, HARDENED_TOKEN("memalign"));
}

HARDENED_EXPORT int __alloc_token_posix_memalign(void **result, uptr alignment,
                                                 uptr size, uptr token) {
  return MustForward() ? posix_memalign(result, alignment, size)
                       : PosixMemalign(result, alignment, size,
                                       HARDENED_TOKEN("posix_memalign"));
}

HARDENED_EXPORT void *__alloc_token_valloc(uptr size, uptr token) {
  return MustForward() ? valloc(size)
                       : Valloc(size, false, HARDENED_TOKEN("valloc"));
}

HARDENED_EXPORT void *__alloc_token_pvalloc(uptr size, uptr token) {
  return MustForward() ? pvalloc(size)
                       : Valloc(size, true, HARDENED_TOKEN("pvalloc"));
}

}  // extern "C"
