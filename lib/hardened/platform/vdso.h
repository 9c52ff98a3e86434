// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the kernel tells without a system call, cheaply enough for the
// allocator's slow paths.

#pragma once

#include "platform/common.h"

namespace __hardened {

void InitVdso();

// Monotonic milliseconds. Stands still at 0 if there is no way to tell them.
u64 NowMs();

}  // namespace __hardened
