// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Starts the heap.

#pragma once

#include "flags/options.h"

namespace __hardened {

// Called once, by one thread. The caller then freezes the globals.
// With `keeps_to_usual_places`, mappings go where the kernel puts them.
void InitHeap(const OptionSources &sources, bool keeps_to_usual_places = false);

}  // namespace __hardened
