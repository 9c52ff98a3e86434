// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// memcpy and its kin, checked against the heap's blocks before a byte moves.

#include "copies/checked_call.h"
#include "copies/copy_check.h"
#include "errors/errors.h"
#include "flags/options.h"
#include "platform/copy.h"
#include "platform/exports.h"
#include "platform/symbol_table.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

namespace {

// Indices into next_ranges. Each function's _chk form has the next index.
enum Range {
  kMemcpy = 0,
  kMemmove = 2,
  kMempcpy = 4,
  kMemset = 6,
  kRanges = 8
};

// For memset, `from` is the byte. Every entry of next_ranges is 0 before
// start-up and in a static program.
using Plain = void *(*)(void *to, uptr from, uptr size);
using Fortified = void *(*)(void *to, uptr from, uptr size, uptr room);
HARDENED_FROZEN uptr next_ranges[kRanges];

// The slow path is apart so that the fast one needs no stack frame.
NOINLINE void *Slowly(void *to, uptr from, uptr size, uptr room, uptr range,
                      uptr pc) {
  const uptr kind = range & -2;
  if (size && options().check_copies) {
    const InsideHeap inside;
    const Call call = {kind == kMemcpy    ? "memcpy"
                       : kind == kMemmove ? "memmove"
                       : kind == kMempcpy ? "mempcpy"
                                          : "memset",
                       pc};
    if (kind != kMemset && !IsWithinBlock(from, size))
      ReportBadCopy(from, size, false, call);
    if (!IsWithinBlock(AddressOf(to), size))
      ReportBadCopy(AddressOf(to), size, true, call);
  }
  if (const uptr next = next_ranges[range])
    return reinterpret_cast<Fortified>(next)(to, from, size, room);
  if (size > room)
    FailFortification();
  if (kind == kMemset)
    return FillBytes(to, static_cast<int>(from), size);
  CopyBytes(AddressOf(to), from, size);
  return static_cast<char *>(to) + (kind == kMempcpy ? size : 0);
}

// Before start-up quick_copy_limit is 0, and the slow path finds the address
// map empty.
template <Range kKind, bool kFortified = false>
ALWAYS_INLINE void *Check(void *to, uptr from, uptr size,
                          uptr room = kUnlimited) {
  if (LIKELY(LIKELY(size < quick_copy_limit)
                 ? (kKind == kMemset || IsSurelyWithinBlock(from, size)) &&
                       IsSurelyWithinBlock(AddressOf(to), size)
                 : !options().check_copies)) {
    if (const uptr next = next_ranges[kKind + kFortified]; LIKELY(next))
      return kFortified
                 ? reinterpret_cast<Fortified>(next)(to, from, size, room)
                 : reinterpret_cast<Plain>(next)(to, from, size);
    if (kKind != kMempcpy && size <= room)
      return kKind == kMemset ? FillBytes(to, static_cast<int>(from), size)
                              : MoveBytes(to, At<void>(from), size);
  }
  return Slowly(to, from, size, room, kKind + kFortified,
                AddressOf(__builtin_return_address(0)));
}

}  // namespace

HARDENED_COLD void __hardened::FindRangeFunctions() {
  FindNextDefinitions(
      "memcpy\0__memcpy_chk\0memmove\0__memmove_chk\0"
      "mempcpy\0__mempcpy_chk\0memset\0__memset_chk\0",
      next_ranges);
  // Old programs rely on libc's memcpy being memmove, which is as fast.
  uptr libcs = 0;
  FindLibcDefinitions("memcpy\0", &libcs);
  if (next_ranges[kMemcpy] == libcs)
    next_ranges[kMemcpy] = reinterpret_cast<uptr>(libc_copies.move);
}

extern "C" {

HARDENED_EXPORT void *memcpy(void *to, const void *from, uptr size) {
  return Check<kMemcpy>(to, AddressOf(from), size);
}

HARDENED_EXPORT void *memmove(void *to, const void *from, uptr size) {
  return Check<kMemmove>(to, AddressOf(from), size);
}

HARDENED_EXPORT void *mempcpy(void *to, const void *from, uptr size) {
  return Check<kMempcpy>(to, AddressOf(from), size);
}

#if defined(__i386__)
// Without this, a static link would take libc's __mempcpy, and with it libc's
// __mempcpy_chk.
HARDENED_EXPORT void *__mempcpy(void *to, const void *from, uptr size) {
  return Check<kMempcpy>(to, AddressOf(from), size);
}
#endif

HARDENED_EXPORT void *memset(void *to, int byte, uptr size) {
  return Check<kMemset>(to, static_cast<u32>(byte), size);
}

HARDENED_EXPORT void *__memcpy_chk(void *to, const void *from, uptr size,
                                   uptr room) {
  return Check<kMemcpy, true>(to, AddressOf(from), size, room);
}

HARDENED_EXPORT void *__memmove_chk(void *to, const void *from, uptr size,
                                    uptr room) {
  return Check<kMemmove, true>(to, AddressOf(from), size, room);
}

HARDENED_EXPORT void *__mempcpy_chk(void *to, const void *from, uptr size,
                                    uptr room) {
  return Check<kMempcpy, true>(to, AddressOf(from), size, room);
}

HARDENED_EXPORT void *__memset_chk(void *to, int byte, uptr size, uptr room) {
  return Check<kMemset, true>(to, static_cast<u32>(byte), size, room);
}

}  // extern "C"
