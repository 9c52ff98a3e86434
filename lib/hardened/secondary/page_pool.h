// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Pages of freed large blocks, kept for the next ones. A page fault costs far
// more than wiping a page, so the pages are wiped, move to another address, and
// later move under a new block. The freed address faults all the same. The pool
// is bounded, and empties when it is not used. Thread-safe.

#pragma once

#include "block/records.h"

namespace __hardened {

// Indices of pages.
struct PageRun {
  u32 first, end;

  uptr size() const { return end - first; }
};

// One mapping that holds a block's pages, with at least a page before them.
struct Span {
  uptr address, length;
  uptr offset, size;  // Of the block's pages.
  PageRun resident;   // The longest run of those that is known to be in memory.
  u32 probe;          // As in LargeBlock.
  u8 reuses;
  bool is_framed;  // It is whole frames.
};

void InitPagePool();

// False where pages cannot be moved, are not to be kept, or would take too much
// of a limited address space.
bool PagePoolIsUsable();
bool PagePoolHasRoom(uptr size);

// The span is all zeros.
void PutSpan(const Span &span);

// Finds a span for a block of `size` bytes, or cuts one from a longer one. The
// pool takes only a good fit while it has fewer than `spare_bytes`, which lets
// it collect a range of sizes.
bool TakeSpan(uptr size, bool framed, uptr spare_bytes, Span *span);

// A free and aligned place for a span, as a hint; or 0.
uptr PlaceForSpan(uptr length);

void UnmapSpan(const Span &span);

// Gives back spans that have waited `age_ms`, until that has come to `most`
// bytes. Returns how many it was.
uptr ReleasePooledPages(u32 ticks, uptr most = kUnlimited);

uptr PooledBytes();

// Whether the range is one span of the pool, and so all zeros.
bool IsPooled(uptr begin, uptr end);

}  // namespace __hardened
