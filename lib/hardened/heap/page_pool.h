// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Pages of freed large blocks, kept for the next ones. A page fault costs far
// more than wiping a page, so the pages are wiped, move to a hidden address,
// and later move under a new block. The freed address faults all the
// same. The pool is bounded, and empties when it is not used. Thread-safe.

#ifndef HARDENED_HEAP_PAGE_POOL_H
#define HARDENED_HEAP_PAGE_POOL_H

#include "base/mutex.h"

namespace __hardened {

void InitPagePool();

// Takes the pages of one mapping if they are worth keeping. The caller closes
// the range afterwards.
void RecyclePages(uptr address, uptr size);

// Moves zeroed pages to the start of a closed range of ours, as one mapping,
// and returns how many bytes that opened.
uptr ReusePages(uptr address, uptr size);

// Unmaps the pages that have waited `age_ms`. Returns whether there were any.
bool ReleasePooledPages(u64 age_ms);

uptr PooledBytes();

void ForEachPagePoolLock(LockVisitor visit);

}  // namespace __hardened

#endif  // HARDENED_HEAP_PAGE_POOL_H
