// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What is particular to the static archive.

#include "api/entry.h"

namespace __hardened {

bool ProgramIsLinkedWithUs() { return true; }

// This runs before the constructors of the program's libraries.
__attribute__((section(".preinit_array"),
               used)) static void (*const construct_early)() = Construct;

}  // namespace __hardened
