// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The vocabulary of the runtime: sanitizer_common's types and helpers, and the
// few that it lacks.

#pragma once

#include "platform/architecture.h"
#include "sanitizer_common/sanitizer_common.h"
#include "sanitizer_common/sanitizer_internal_defs.h"
#include "sanitizer_common/sanitizer_libc.h"
#include "sanitizer_common/sanitizer_placement_new.h"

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

constexpr uptr kKiB = 1024;
constexpr uptr kMiB = 1024 * kKiB;
constexpr uptr kGiB = 1024 * kMiB;
constexpr uptr kUnlimited = ~uptr{0};
constexpr uptr kCacheLine = 64;
constexpr uptr kSmallestPage = 4 * kKiB;
constexpr uptr kMaxPath = 1024;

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
constexpr uptr Log2(u64 value) { return 63 - __builtin_clzll(value); }

// Stops at kUnlimited.
constexpr uptr Saturate(u64 value) {
  return value < kUnlimited ? static_cast<uptr>(value) : kUnlimited;
}

constexpr uptr DivideRoundingUp(uptr value, uptr divisor) {
  return (value + divisor - 1) / divisor;
}

// Division by multiplication, exact while dividend * divisor < 2^64.
class Divider {
 public:
  Divider() = default;
  // `divisor` is at least 2.
  constexpr explicit Divider(uptr divisor) : magic_(~u64{0} / divisor + 1) {}
  // Divider{} gives 0.
  constexpr uptr Divide(uptr dividend) const {
    return Multiply(dividend, magic_).high;
  }

  // The low half of the product is the fraction that Divide drops. It is below
  // magic_ exactly when `dividend` is a multiple of the divisor.
  constexpr bool DividesEvenly(uptr dividend, uptr *quotient) const {
    const Product product = Multiply(dividend, magic_);
    *quotient = product.high;
    return product.low < magic_;
  }

 private:
  u64 magic_;
};

}  // namespace __hardened
