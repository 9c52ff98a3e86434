// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What differs between x86-64, arm64 and 32-bit x86, but for their instructions
// and the defences of hardware.h.

#pragma once

#include <features.h>
#include <linux/audit.h>
#include <sys/syscall.h>

#include "sanitizer_common/sanitizer_internal_defs.h"

#if defined(__i386__) || (defined(__x86_64__) && defined(__LP64__))
#define HARDENED_X86 1
#elif !defined(__aarch64__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "HardenedHeap supports x86-64, 32-bit x86 and little-endian arm64"
#endif

// The checked calls and the clock assume that off_t and time_t are one word.
#if defined(__i386__) && (!defined(__GLIBC__) || _TIME_BITS == 64)
#error "The 32-bit runtime must be built for glibc, without _TIME_BITS=64"
#endif

// HARDENED_MANGLE puts the letter of size_t into a mangled name. A 64-bit file
// offset is HARDENED_OFFSET64 in the table of checked calls.
#if defined(__i386__)
#define HARDENED_MANGLE(before, after) before##j##after
#define HARDENED_OFFSET64 "--"
#else
#define HARDENED_MANGLE(before, after) before##m##after
#define HARDENED_OFFSET64 "-"
#endif

// The parameters of a function that takes up to seven words, and the statement
// that names `count` of them a to g. A function may overwrite its parameters on
// the stack, so it must not declare any there that its caller has not passed.
// clang-format off
#if defined(__i386__)
#define HARDENED_WORDS uptr a, ...
#define HARDENED_NAME_WORDS(count)                                           \
  __builtin_va_list rest;                                                    \
  __builtin_va_start(rest, a);                                               \
  const auto *words = reinterpret_cast<const uptr *>(rest);                  \
  [[maybe_unused]] const uptr &b = words[0], &c = words[1], &d = words[2],   \
                              &e = words[3], &f = words[4], &g = words[5]
#else
#define HARDENED_WORDS \
  uptr a, uptr b, uptr c, uptr d, uptr e, [[maybe_unused]] uptr f, ...
#define HARDENED_NAME_WORDS(count)                                           \
  [[maybe_unused]] uptr g = 0;                                               \
  if constexpr ((count) > 6) {                                               \
    __builtin_va_list rest;                                                  \
    __builtin_va_start(rest, f);                                             \
    g = __builtin_va_arg(rest, uptr);                                        \
    __builtin_va_end(rest);                                                  \
  }                                                                          \
  static_assert(true)
#endif
// clang-format on

namespace __hardened {

using namespace __sanitizer;  // NOLINT(google-build-using-namespace)

constexpr uptr kWordBits = 8 * sizeof(uptr);
constexpr bool kIs32Bit = kWordBits == 32;

#if defined(__i386__)

constexpr uptr kAddressBits = 32;
// The heap behaves as if RLIMIT_AS were no higher than this.
constexpr uptr kAddressSpace = uptr{3} << 30;
// The largest block or secret, and the largest alignment. They do not overflow
// when guards are added.
constexpr uptr kMaxAllocationSize = (uptr{1} << 31) - 2;
constexpr uptr kMaxAlignment = uptr{1} << 30;
// The address map has an entry for each granule.
constexpr uptr kGranuleShift = 16;

constexpr u32 kAuditArchitecture = AUDIT_ARCH_I386;
constexpr uptr kFstatCall = SYS_fstat64, kUserCall = SYS_geteuid32;

#else

constexpr uptr kAddressBits = 48;
constexpr uptr kAddressSpace = ~uptr{0};
constexpr uptr kMaxAllocationSize = uptr{1} << 46;
constexpr uptr kMaxAlignment = uptr{1} << 34;
constexpr uptr kGranuleShift = 21;

#if defined(__x86_64__)
constexpr u32 kAuditArchitecture = AUDIT_ARCH_X86_64;
#else
constexpr u32 kAuditArchitecture = AUDIT_ARCH_AARCH64;
#endif
constexpr uptr kFstatCall = SYS_fstat, kUserCall = SYS_geteuid;

#endif

struct Product {
  u64 high, low;
};

constexpr Product Multiply(u64 a, u64 b) {
#if defined(__SIZEOF_INT128__)
  const __uint128_t product = static_cast<__uint128_t>(a) * b;
  return {static_cast<u64>(product >> 64), static_cast<u64>(product)};
#else
  constexpr u64 kLow = 0xffffffff;
  const u64 first = (a & kLow) * (b & kLow);
  const u64 second = (a & kLow) * (b >> 32) + (first >> 32);
  const u64 third = (a >> 32) * (b & kLow) + (second & kLow);
  return {(a >> 32) * (b >> 32) + (second >> 32) + (third >> 32),
          third << 32 | (first & kLow)};
#endif
}

// The word that a function gets for a va_list, and the way back.
#if defined(__i386__)
inline uptr WordOfArguments(__builtin_va_list &list) {
  return reinterpret_cast<uptr>(list);
}
inline __builtin_va_list ArgumentsOfWord(uptr word) {
  return reinterpret_cast<__builtin_va_list>(word);
}
#else
inline uptr WordOfArguments(__builtin_va_list &list) {
  return reinterpret_cast<uptr>(&list);
}
inline __builtin_va_list &ArgumentsOfWord(uptr word) {
  return *reinterpret_cast<__builtin_va_list *>(word);
}
#endif

}  // namespace __hardened
