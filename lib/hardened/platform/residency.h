// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Asks the kernel which pages are in memory, in a way that the process's
// sandbox allows. systemd's usual filter, for one, kills a process for mincore.

#pragma once

#include "platform/common.h"

namespace __hardened {

// The program is about to confine itself with seccomp.
void NoteSandbox();

// True after NoteSandbox, and under minimal_syscalls. Only the calls that map
// memory are safe in such a process.
bool MayBeConfined();

// True under any seccomp filter, and if it is not safe to ask.
bool MayHaveFilter();
void AskAgainAboutFilter();

// Sets bit 0 of a byte for each page that is in memory. Fails under any filter.
bool FindResidentPages(uptr address, uptr size, u8 *pages);

// For a filter that was inherited, as from systemd or Docker: reads the page,
// and asks the kernel whether that took a fault.
bool IsResident(uptr address);

}  // namespace __hardened
