// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Looks for damage beside blocks that are never freed, and in slots that are
// never used again.

#pragma once

#include "platform/common.h"

namespace __hardened {

// Stops the heap meanwhile, and reports the first damage that it finds.
void CheckHeap(Call call);

}  // namespace __hardened
