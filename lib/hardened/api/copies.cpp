// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// memcpy and its kin, checked against the heap's blocks before a byte moves.

#include "api/checked_call.h"
#include "api/entry.h"
#include "copies/copy_check.h"
#include "errors/errors.h"
#include "flags/options.h"
#include "platform/copy.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

namespace {

// `from` is null for memset. `room` is what the compiler knew of the target.
NOINLINE void CheckExactly(void *to, const void *from, uptr size, uptr room,
                           Call call) {
  if (size && options().check_copies) {
    const InsideHeap inside;
    if (from && !IsWithinBlock(AddressOf(from), size))
      ReportBadCopy(AddressOf(from), size, false, call);
    if (!IsWithinBlock(AddressOf(to), size))
      ReportBadCopy(AddressOf(to), size, true, call);
  }
  if (size > room)
    FailFortification();
}

// The slow paths are apart so that the fast ones need no stack frame.
NOINLINE void *MoveSlowly(void *to, const void *from, uptr size, uptr room,
                          Call call) {
  CheckExactly(to, from, size, room, call);
  return MoveBytes(to, from, size);
}

NOINLINE void *FillSlowly(void *to, int byte, uptr size, uptr room, Call call) {
  CheckExactly(to, nullptr, size, room, call);
  return FillBytes(to, byte, size);
}

// Before start-up the limit is 0, and the slow path finds the address map
// empty.
ALWAYS_INLINE bool IsShort(uptr size) { return size < quick_copy_limit; }

// memcpy is served by memmove: old programs rely on that, and it is as fast.
ALWAYS_INLINE void *Move(void *to, const void *from, uptr size, uptr room,
                         Call call) {
  if (LIKELY(size <= room &&
             (LIKELY(IsShort(size))
                  ? IsSurelyWithinBlock(AddressOf(from), size) &&
                        IsSurelyWithinBlock(AddressOf(to), size)
                  : !options().check_copies)))
    return MoveBytes(to, from, size);
  return MoveSlowly(to, from, size, room, call);
}

ALWAYS_INLINE void *Fill(void *to, int byte, uptr size, uptr room, Call call) {
  if (LIKELY(size <= room &&
             (LIKELY(IsShort(size)) ? IsSurelyWithinBlock(AddressOf(to), size)
                                    : !options().check_copies)))
    return FillBytes(to, byte, size);
  return FillSlowly(to, byte, size, room, call);
}

ALWAYS_INLINE void *EndOf(void *start, uptr size) {
  return static_cast<char *>(start) + size;
}

}  // namespace

extern "C" {

HARDENED_EXPORT void *memcpy(void *to, const void *from, uptr size) {
  return Move(to, from, size, kUnlimited, HARDENED_CALL("memcpy"));
}

HARDENED_EXPORT void *memmove(void *to, const void *from, uptr size) {
  return Move(to, from, size, kUnlimited, HARDENED_CALL("memmove"));
}

HARDENED_EXPORT void *mempcpy(void *to, const void *from, uptr size) {
  return EndOf(Move(to, from, size, kUnlimited, HARDENED_CALL("mempcpy")),
               size);
}

HARDENED_EXPORT void *memset(void *to, int byte, uptr size) {
  return Fill(to, byte, size, kUnlimited, HARDENED_CALL("memset"));
}

HARDENED_EXPORT void *__memcpy_chk(void *to, const void *from, uptr size,
                                   uptr room) {
  return Move(to, from, size, room, HARDENED_CALL("memcpy"));
}

HARDENED_EXPORT void *__memmove_chk(void *to, const void *from, uptr size,
                                    uptr room) {
  return Move(to, from, size, room, HARDENED_CALL("memmove"));
}

HARDENED_EXPORT void *__mempcpy_chk(void *to, const void *from, uptr size,
                                    uptr room) {
  return EndOf(Move(to, from, size, room, HARDENED_CALL("mempcpy")), size);
}

HARDENED_EXPORT void *__memset_chk(void *to, int byte, uptr size, uptr room) {
  return Fill(to, byte, size, room, HARDENED_CALL("memset"));
}

}  // extern "C"
