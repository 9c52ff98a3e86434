// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A coarse clock that is cheap enough for the allocator's slow paths.

#ifndef HARDENED_BASE_CLOCK_H
#define HARDENED_BASE_CLOCK_H

#include "base/common.h"

namespace __hardened {

void InitClock();

// Monotonic milliseconds. Stands still at 0 if there is no way to tell them.
u64 NowMs();

}  // namespace __hardened

#endif  // HARDENED_BASE_CLOCK_H
