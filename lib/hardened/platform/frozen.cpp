// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// This file is linked last: its marker ends the section on a page boundary,
// and its alignment starts the section on one.

#include <errno.h>
#include <sys/mman.h>

#include "platform/mapping.h"
#include "platform/system.h"

extern "C" HARDENED_HIDDEN char __start_hardened_frozen[];
extern "C" HARDENED_HIDDEN char __stop_hardened_frozen[];

namespace __hardened {

alignas(kMaxPageSize) HARDENED_FROZEN static char end_marker;

HARDENED_COLD bool FreezeGlobals() {
  const uptr begin = AddressOf(__start_hardened_frozen);
  const uptr end = AddressOf(&end_marker);
  CHECK_EQ(end + 1, AddressOf(__stop_hardened_frozen));
  // Only ENOMEM is a failure. If the loader has called mseal on the library,
  // the kernel refuses, and the globals stay writable.
  return internal_mprotect(At<void>(begin), end - begin, PROT_READ) != -ENOMEM;
}

}  // namespace __hardened
