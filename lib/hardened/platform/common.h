// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The vocabulary of the runtime: sanitizer_common's types and helpers, and the
// few that it lacks.

#pragma once

#include "sanitizer_common/sanitizer_common.h"
#include "sanitizer_common/sanitizer_internal_defs.h"
#include "sanitizer_common/sanitizer_libc.h"
#include "sanitizer_common/sanitizer_placement_new.h"

#if !defined(__linux__) || !(defined(__x86_64__) || defined(__aarch64__)) || \
    __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "HardenedHeap supports little-endian Linux on x86-64 and arm64"
#endif

// Marks code for errors and for start-up. The linker keeps it together, so
// that start-up takes few page faults.
#define HARDENED_COLD __attribute__((cold, noinline))
#define HARDENED_HIDDEN __attribute__((visibility("hidden")))

// Initial-exec, because the general model may call malloc.
#define HARDENED_THREAD_LOCAL \
  __attribute__((tls_model("initial-exec"))) __thread

// Marks a global that start-up writes and FreezeGlobals() makes read-only.
// Whatever changes later lives in metadata, behind such a pointer.
// It must have no constructor: that would run after the freeze.
#if defined(__clang__)
#define HARDENED_FROZEN \
  __attribute__((require_constant_initialization, section("hardened_frozen")))
#else
#define HARDENED_FROZEN __constinit __attribute__((section("hardened_frozen")))
#endif

namespace __hardened {

using namespace __sanitizer;  // NOLINT(google-build-using-namespace)

constexpr uptr kKiB = 1024;
constexpr uptr kMiB = 1024 * kKiB;
constexpr uptr kGiB = 1024 * kMiB;
constexpr uptr kUnlimited = ~uptr{0};
constexpr uptr kCacheLine = 64;
constexpr uptr kSmallestPage = 4 * kKiB;
constexpr uptr kMaxPath = 1024;

// The largest block or secret. It is far beyond any machine, and does not
// overflow when guards are added.
constexpr uptr kMaxAllocationSize = uptr{1} << 46;

// The entry point that the program called, for reports.
struct Call {
  const char *function;
  uptr pc;  // Where it returns to.
};

template <typename T>
ALWAYS_INLINE T *At(uptr address) {
  return reinterpret_cast<T *>(address);
}

ALWAYS_INLINE uptr AddressOf(const volatile void *pointer) {
  return reinterpret_cast<uptr>(pointer);
}

// `value` is not zero.
constexpr uptr Log2(uptr value) { return 63 - __builtin_clzl(value); }

constexpr uptr DivideRoundingUp(uptr value, uptr divisor) {
  return (value + divisor - 1) / divisor;
}

// Division by multiplication, exact while dividend * divisor < 2^64.
class Divider {
 public:
  Divider() = default;
  // `divisor` is at least 2.
  constexpr explicit Divider(uptr divisor) : magic_(kUnlimited / divisor + 1) {}
  // Divider{} gives 0.
  constexpr uptr Divide(uptr dividend) const {
    return static_cast<uptr>(static_cast<__uint128_t>(dividend) * magic_ >> 64);
  }

  // For a multiple, the fraction that Divide drops is only a rounding error.
  constexpr bool DividesEvenly(uptr dividend, uptr *quotient) const {
    const __uint128_t product = static_cast<__uint128_t>(dividend) * magic_;
    *quotient = static_cast<uptr>(product >> 64);
    return static_cast<u64>(product) < magic_;
  }

 private:
  u64 magic_;
};

}  // namespace __hardened
