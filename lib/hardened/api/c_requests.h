// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the C allocation functions mean, as glibc has it, for any partition.

#pragma once

#include "api/entry.h"

namespace __hardened {

// These two report under allocator_may_return_null=0. Otherwise the first sets
// errno and returns null, and the second returns EINVAL.
HARDENED_COLD void *FailOverflow(uptr count, uptr size, Call call);
HARDENED_COLD int FailAlignment(uptr alignment, const char *rule, Call call);

void *CallocGenerally(uptr bytes, uptr partition, Call call);
void *ReallocGenerally(void *pointer, uptr size, Call call);
void *ReallocBlock(void *pointer, uptr size, Call call);
void *Memalign(uptr alignment, uptr size, uptr partition, Call call);
void *AlignedAlloc(uptr alignment, uptr size, uptr partition, Call call);
int PosixMemalign(void **result, uptr alignment, uptr size, uptr partition,
                  Call call);
void *Valloc(uptr size, bool whole_pages, uptr partition, Call call);

ALWAYS_INLINE void *Malloc(uptr size, uptr partition, Call call) {
  return Allocate({size, Family::kMalloc, 0, partition}, call,
                  [=] { return AllocateGenerally(size, partition, call); });
}

ALWAYS_INLINE void *Calloc(uptr count, uptr size, uptr partition, Call call) {
  uptr bytes;
  if (UNLIKELY(__builtin_mul_overflow(count, size, &bytes)))
    return FailOverflow(count, size, call);
  return Allocate({bytes, Family::kMalloc, 0, partition, true}, call,
                  [=] { return CallocGenerally(bytes, partition, call); });
}

// A block stays in its partition: `partition` is for a new one.
ALWAYS_INLINE void *Realloc(void *pointer, uptr size, uptr partition,
                            Call call) {
  return pointer ? ReallocBlock(pointer, size, call)
                 : Malloc(size, partition, call);
}

ALWAYS_INLINE void *ReallocArray(void *pointer, uptr count, uptr size,
                                 uptr partition, Call call) {
  uptr bytes;
  if (__builtin_mul_overflow(count, size, &bytes))
    return FailOverflow(count, size, call);
  return Realloc(pointer, bytes, partition, call);
}

}  // namespace __hardened
