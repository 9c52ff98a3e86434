// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "base/cpu.h"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace __hardened {

HARDENED_FROZEN uptr masked_limit;
HARDENED_FROZEN bool has_wide_vectors;

void InitCpu() {
#if defined(__x86_64__)
  u32 eax, ebx, ecx, edx;
  __cpuid(1, eax, ebx, ecx, edx);
  if (!(ecx & bit_OSXSAVE) || !(ecx & bit_AVX))
    return;
  constexpr u32 kSseAndAvxState = 6;  // The kernel saves these registers.
  asm("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
  if ((eax & kSseAndAvxState) != kSseAndAvxState)
    return;
  has_wide_vectors =
      __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_AVX2);
  masked_limit = 256;
#endif
}

}  // namespace __hardened
