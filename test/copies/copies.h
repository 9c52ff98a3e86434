// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The eight checked functions behind one signature.

#ifndef HARDENED_TEST_COPIES_COPIES_H_
#define HARDENED_TEST_COPIES_COPIES_H_

#include "process.h"

// NOLINTBEGIN(bugprone-reserved-identifier)
void *__memcpy_chk(void *to, const void *from, size_t size, size_t room);
void *__memmove_chk(void *to, const void *from, size_t size, size_t room);
void *__mempcpy_chk(void *to, const void *from, size_t size, size_t room);
void *__memset_chk(void *to, int byte, size_t size, size_t room);
// NOLINTEND(bugprone-reserved-identifier)

// Not every libc has them; a preloaded heap does.
#pragma weak __memcpy_chk
#pragma weak __memmove_chk
#pragma weak __mempcpy_chk
#pragma weak __memset_chk

// Function i + kPlain is the _chk form of function i.
enum { kMemcpy, kMemmove, kMempcpy, kMemset, kPlain, kFunctions = 2 * kPlain };

static inline const char *NameOf(size_t function) {
  static const char *const names[] = {"memcpy", "memmove", "mempcpy", "memset"};
  return names[function % kPlain];
}

static inline bool Reads(size_t function) {
  return function % kPlain != kMemset;
}

// memset fills with 'x'. Only the _chk forms are told of `room`.
static inline void CopyWithRoom(size_t function, char *to, const char *from,
                                size_t size, size_t room) {
  static void *(*const volatile plain[])(void *, const void *, size_t) = {
      memcpy, memmove, mempcpy};
  const size_t kind = function % kPlain;
  // In a table, the linker would make a weak function null for good.
  __typeof__(__memcpy_chk) *const volatile fortified =
      kind == kMemcpy    ? __memcpy_chk
      : kind == kMemmove ? __memmove_chk
                         : __mempcpy_chk;
  char *result;
  if (function < kPlain) {
    result =
        Reads(function) ? plain[kind](to, from, size) : memset(to, 'x', size);
  } else {
    result = Reads(function) ? fortified(to, from, size, room)
                             : __memset_chk(to, 'x', size, HideSize(room));
  }
  EXPECT(Hide(result) == (kind == kMempcpy ? to + size : to));
}

static inline void Copy(size_t function, char *to, const char *from,
                        size_t size) {
  CopyWithRoom(function, to, from, size, SIZE_MAX);
}

#endif  // HARDENED_TEST_COPIES_COPIES_H_
