// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#if defined(__aarch64__)

#include <sys/auxv.h>
#include <sys/syscall.h>

#include "platform/hardware.h"
#include "platform/system.h"

// Only the assembler is told of MTE, so the rest runs on any arm64.
#define HARDENED_MTE ".arch armv8.5-a+memtag\n"

namespace __hardened {

HARDENED_FROZEN bool is_tagging;

HARDENED_COLD void InitHardware(bool, Tagging tagging) {
  constexpr uptr kHasMte = 1 << 18;
  constexpr uptr kSetTaggedAddressControl = 55;
  constexpr uptr kTaggedAddresses = 1, kSynchronous = 2, kAsynchronous = 4;
  const uptr mode =
      tagging == Tagging::kSynchronous ? kSynchronous : kAsynchronous;
  // New threads inherit this.
  is_tagging = tagging != Tagging::kOff && (getauxval(AT_HWCAP2) & kHasMte) &&
               SystemCall(SYS_prctl, kSetTaggedAddressControl,
                          kTaggedAddresses | mode) == 0;
}

// TCO is the register that suspends tag checks. The kernel clears it for a
// signal handler, which therefore starts outside the heap.
bool SetInsideHeap(bool inside) {
  uptr overridden;
  asm volatile(HARDENED_MTE "mrs %0, tco" : "=r"(overridden));
  if (inside)
    asm volatile(HARDENED_MTE "msr tco, #1" : : : "memory");
  else
    asm volatile(HARDENED_MTE "msr tco, #0" : : : "memory");
  return overridden;
}

bool OpenSealed(uptr, uptr) { return false; }

void SetMemoryTags(uptr pointer, uptr size) {
  for (const uptr end = pointer + size; pointer < end; pointer += kTagGranule)
    asm volatile(HARDENED_MTE "stg %0, [%0]" : : "r"(pointer) : "memory");
}

}  // namespace __hardened

#endif
