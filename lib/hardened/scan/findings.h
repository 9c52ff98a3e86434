// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the last scan found, and how the user hears of it. Thread-safe.

#pragma once

#include "block/records.h"

namespace __hardened {

struct PinnedBlock {
  uptr size;
  Origins origins;
};

struct Findings {
  uptr scans;
  u64 work;  // Bytes read, plus other costs converted to bytes.
  uptr pinned_blocks, pinned_bytes;
  PinnedBlock oldest[3];  // Under track_origins.
  const char *shortfall;  // Why some scan could not read everything, or null.
};

void InitFindings();
Findings LastFindings();
void PublishFindings(const Findings &findings);

// After a scan: warns once of a shortfall, and prints what verbosity asks for.
void TellFindings(bool was_requested);

// Prints to the caller's ScopedLog.
void PrintScanStats();

}  // namespace __hardened
