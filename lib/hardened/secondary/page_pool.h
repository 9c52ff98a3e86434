// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Pages of freed large blocks, kept for later blocks. A page fault costs far
// more than wiping a page, so the pages are wiped, move to another address, and
// later move under a new block. The freed address faults all the same. The pool
// is bounded, and empties when it is not used. Thread-safe.

#pragma once

#include "platform/mapping.h"

namespace __hardened {

// One mapping: a page that will be a guard, and then pages that are in memory.
struct Span {
  uptr begin, size;  // Without the first page.
  uptr block_size;   // Bytes of pages in the block that the span came from.
  u8 idle_owners;    // In a row; see recycling.cpp.
  bool is_huge;      // It has MADV_HUGEPAGE.
  bool has_marked_guard = false;  // The first page is a guard marker.
};

void InitPagePool();

// False where pages cannot be moved, are not to be kept, or would take too much
// of a limited address space.
bool PagePoolIsUsable();
bool PagePoolHasRoom(uptr size);

// An address hint for the span of `size` bytes now at `from`. For 2 MiB or more
// it equals `from` modulo 2 MiB.
uptr PlaceForSpan(uptr from, uptr size);

// The span is all zeros.
void PutSpan(const Span &span);

// Finds the span whose last block was nearest to `size` bytes. While the pool
// has fewer than `spare_bytes` it takes only a fit within 25%, so that it
// collects a range of sizes. Otherwise one buffer of changing size would cut
// and extend the same span, at up to 3.6 times the page faults.
bool TakeSpan(uptr size, uptr spare_bytes, Span *span);

void UnmapSpan(const Span &span);

// Unmaps spans that have waited for `ticks`, and stops once it has unmapped
// `most` bytes. Returns the bytes unmapped.
uptr ReleasePooledPages(u32 ticks, uptr most = kUnlimited);

uptr PooledBytes();

// Whether the range lies within one span of the pool, and so is all zeros.
bool IsPooled(uptr begin, uptr end);

}  // namespace __hardened
