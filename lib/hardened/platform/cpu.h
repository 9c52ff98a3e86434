// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the processor offers beyond the baseline that we compile for.

#pragma once

#include "platform/common.h"

namespace __hardened {

// 16 bytes at a time is SSE2 or NEON, and always there.
using Vector16 = u64 __attribute__((vector_size(16)));
using Vector32 = u64 __attribute__((vector_size(32)));
using Vector64 = u64 __attribute__((vector_size(64)));

#if defined(HARDENED_X86)
#define HARDENED_WIDE_VECTORS __attribute__((target("avx2,bmi,bmi2")))
#define HARDENED_WIDEST_VECTORS __attribute__((target("avx512f,bmi,bmi2")))
#else
#define HARDENED_WIDE_VECTORS
#define HARDENED_WIDEST_VECTORS
#endif

void InitCpu();

// libc may use these registers on a processor where the heap does not.
extern HARDENED_HIDDEN bool has_avx_registers;

extern HARDENED_HIDDEN bool has_wide_vectors;

// Whether functions marked HARDENED_WIDE_VECTORS may be called.
ALWAYS_INLINE bool HasWideVectors() { return has_wide_vectors; }

extern HARDENED_HIDDEN bool has_widest_vectors;

// The same for HARDENED_WIDEST_VECTORS.
ALWAYS_INLINE bool HasWidestVectors() { return has_widest_vectors; }

// Starts to fetch cache lines, for writing. Any address is safe.
ALWAYS_INLINE void Prefetch(uptr address, uptr size = 1) {
#pragma GCC unroll 1
  for (uptr offset = 0; offset < size; offset += kCacheLine)
    __builtin_prefetch(At<void>(address + offset), 1);
}

ALWAYS_INLINE void PrefetchToRead(uptr address, uptr size = 1) {
  for (uptr offset = 0; offset < size; offset += kCacheLine)
    __builtin_prefetch(At<void>(address + offset));
}

// Clears eax or rax. Callers push that register to pad their stack frames, so a
// pointer that free left in it would pin the block under the scan.
ALWAYS_INLINE void ForgetPointer() {
#if defined(HARDENED_X86)
  asm volatile("xor %%eax, %%eax" : : : "eax", "cc", "memory");
#endif
}

// Room for every vector register that the heap may change. On arm64, callers
// that need them kept save them themselves.
class SavedVectors {
 public:
#if defined(HARDENED_X86)
  ALWAYS_INLINE void Save() {
    is_extended_ = has_avx_registers;
    for (uptr i = 64; i < 72; ++i)
      static_cast<volatile u64 &>(area_[i]) = 0;  // XSAVE's header.
    if (is_extended_)
      asm volatile("xsave %0"
                   : "+m"(area_)
                   : "a"(kVectorState), "d"(0)
                   : "memory");
    else
      asm volatile("fxsave %0" : "+m"(area_) : : "memory");
  }
  ALWAYS_INLINE void Restore() {
    if (is_extended_)
      asm volatile("xrstor %0"
                   :
                   : "m"(area_), "a"(kVectorState), "d"(0)
                   : "memory");
    else
      asm volatile("fxrstor %0" : : "m"(area_) : "memory");
  }

 private:
  static constexpr u32 kVectorState = 0xe6;  // SSE, AVX and AVX-512.

  alignas(64) u64 area_[2688 / 8];
  bool is_extended_;
#else
  void Save() {}
  void Restore() {}
#endif
};

}  // namespace __hardened
