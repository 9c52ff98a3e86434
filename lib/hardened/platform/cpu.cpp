// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/cpu.h"

#if defined(HARDENED_X86)
#include <cpuid.h>
#endif

namespace __hardened {

HARDENED_FROZEN bool has_avx_registers, has_wide_vectors, has_widest_vectors;

HARDENED_COLD void InitCpu() {
#if defined(HARDENED_X86)
  u32 eax, ebx, ecx, edx;
  __cpuid(1, eax, ebx, ecx, edx);
  if (!(ecx & bit_OSXSAVE) || !(ecx & bit_AVX))
    return;
  // The registers that the kernel has to save.
  constexpr u32 kAvxState = 0x06, kAvx512State = 0xe0;
  asm("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
  const u32 saved = eax;
  if ((saved & kAvxState) != kAvxState)
    return;
  has_avx_registers = true;
  // A processor with XSAVE has leaf 13, and so this one. Asking would cost a
  // virtual machine one more exit.
  __cpuid_count(7, 0, eax, ebx, ecx, edx);
  if (!(ebx & bit_BMI) || !(ebx & bit_BMI2))
    return;
  has_wide_vectors = ebx & bit_AVX2;
  // Processors from before VBMI2 slow down when they use vectors this long.
  if ((saved & kAvx512State) == kAvx512State && (ebx & bit_AVX512F) &&
      (ebx & bit_AVX512DQ) && (ebx & bit_AVX512VL) && (ecx & bit_AVX512VBMI2))
    has_widest_vectors = true;
#endif
}

}  // namespace __hardened
