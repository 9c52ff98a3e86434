// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// How long idle memory is kept: release_to_os_interval_ms, until the program
// changes it with mallopt. 0 is not at all, and negative is for ever.

#ifndef HARDENED_HEAP_RELEASE_INTERVAL_H
#define HARDENED_HEAP_RELEASE_INTERVAL_H

#include "base/common.h"

namespace __hardened {

void InitReleaseInterval();
s64 ReleaseIntervalMs();
void SetReleaseIntervalMs(s64 interval);

}  // namespace __hardened

#endif  // HARDENED_HEAP_RELEASE_INTERVAL_H
