// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the heap does at the limits of the process: on address space, on locked
// memory and on resident memory. The caller holds no lock and no ScopedCache.

#pragma once

#include "flags/options.h"

namespace __hardened {

// Trims the heap, and then gives back address space: the large quarantine and
// empty extents.
void ReleaseAddressSpace();

// After the limit on address space changes: calls ReleaseAddressSpace if
// extents take more than a quarter of the new limit.
void FitWithinLimit();

// Corrects mlockall(MCL_CURRENT), which counts closed pages against
// RLIMIT_MEMLOCK, and stops faulting a mapping in at its first guard marker.
// The caller has closed the gate.
void FinishLocking(bool populate);

// Gives back what the heap can spare, after the kernel refused `size` bytes.
void MakeRoomFor(uptr size);

// Allocation enforces soft_rss_limit_mb and hard_rss_limit_mb. It reads the
// resident size after each megabyte that it hands out, and every 100 ms.
void InitRssLimit();

ALWAYS_INLINE bool HasRssLimit() {
  return options().soft_rss_limit_mb || options().hard_rss_limit_mb;
}

// Returns false above the soft limit, and reports above the hard one.
bool RssAllows(uptr size, Call call);

}  // namespace __hardened
