// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The scan as the rest of the heap asks for it: with its report, its warning
// and its statistics. The caller holds no lock.

#pragma once

#include "scan/scan.h"

namespace __hardened {

// Returns whether it scanned.
bool ScanAndTell(Urgency urgency);

// For __hardened_scan. Returns the number of pinned blocks.
uptr ScanOnRequest(uptr stack);

// Prints to the caller's ScopedLog.
void PrintScanStats();

// Reports a write after free that a scan or a purge has found. `function` may
// be null.
void ReportDirtySlotIfAny(const char *function = nullptr);

}  // namespace __hardened
