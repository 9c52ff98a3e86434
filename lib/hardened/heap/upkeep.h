// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Gives memory back. There is no background thread: the program's own calls do
// it, on their slow paths. The caller holds no lock and no ScopedCache.
//
// There is one rule. Free memory is kept until it has gone unused for three
// ticks, or until empty slabs exceed 16 MiB. The clock ticks twice in each
// release_to_os_interval_ms. It also ticks twice when the heap reaches a new
// peak, so that memory which one class has left idle does not add to the peak
// of another.

#pragma once

#include "scan/scan.h"

namespace __hardened {

void InitUpkeep();

// Applies the rule, and runs a scan if one is due. One call checks and gives
// back about 384 KiB, and leaves the rest pending.
void DoUpkeep();
bool UpkeepIsPending();

// Releases all the memory that it can without ending a quarantine, and returns
// whether there was any.
bool TrimHeap(Urgency scan = Urgency::kIfWorthwhile);

// For malloc_trim, which some programs call after each request. Such a program
// is about to use its free memory again, so this waits until there is 128 KiB
// of it.
bool TrimHeapIfWorthwhile();

}  // namespace __hardened
