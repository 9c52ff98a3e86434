// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A library that wraps libc's system calls, as tracers and sandboxes do, and
// allocates in each wrapper. It includes no header that declares them.

#include <dlfcn.h>
#include <stdlib.h>

// The name of the last wrapper that was called.
const char *volatile wrapped_call;

typedef long (*Call)(long, long, long, long, long, long, long);

#define WRAP(name)                                                           \
  long Wrap_##name(long, long, long, long, long, long, long) __asm__(#name); \
  long Wrap_##name(long a, long b, long c, long d, long e, long f, long g) { \
    wrapped_call = #name;                                                    \
    free(malloc(100));                                                       \
    free(malloc(200000));                                                    \
    return ((Call)dlsym(RTLD_NEXT, #name))(a, b, c, d, e, f, g);             \
  }

WRAP(mmap)
WRAP(mmap64)
WRAP(munmap)
WRAP(mprotect)
WRAP(mremap)
WRAP(madvise)
WRAP(msync)
WRAP(open)
WRAP(open64)
WRAP(openat)
WRAP(fopen)
WRAP(read)
WRAP(close)
WRAP(clock_gettime)
WRAP(gettimeofday)
WRAP(getrandom)
WRAP(getrlimit)
WRAP(sched_getaffinity)
WRAP(syscall)
