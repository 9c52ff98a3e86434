// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#if defined(__x86_64__) || defined(__i386__)

#include <sys/mman.h>
#include <sys/syscall.h>

#include "platform/hardware.h"
#include "platform/system.h"

namespace __hardened {

HARDENED_FROZEN u32 seal_bits;

HARDENED_COLD void InitHardware(bool seal, Tagging) {
  if (!seal)
    return;
  // Other threads, and every signal handler, start without access to a new key.
  const sptr key = SystemCall(SYS_pkey_alloc, 0, 0);
  if (key > 0)
    seal_bits = 3U << 2 * key;
}

bool SetInsideHeap(bool inside) {
  u32 rights;
  asm volatile("rdpkru" : "=a"(rights) : "c"(0) : "edx");
  const u32 wanted = inside ? rights & ~seal_bits : rights | seal_bits;
  if (wanted != rights)
    asm volatile("wrpkru" : : "a"(wanted), "c"(0), "d"(0) : "memory");
  return !(rights & seal_bits);
}

bool OpenSealed(uptr address, uptr size) {
  return IsSealed() &&
         SystemCall(SYS_pkey_mprotect, address, size, PROT_READ | PROT_WRITE,
                    __builtin_ctz(seal_bits) / 2) == 0;
}

void SetMemoryTags(uptr, uptr) {}

}  // namespace __hardened

#endif
