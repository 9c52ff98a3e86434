// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Moves the pages of large blocks: to the pool and from it, and from one block
// to another. A mapping's attributes move with it, so only plain pages move;
// see PagesArePlain. Each move leaves an empty mapping behind, and never a hole
// that another thread's mmap could land in.

#pragma once

#include "block/records.h"
#include "secondary/page_pool.h"

namespace __hardened {

// Whether the pool is for blocks with this many bytes of pages.
bool SuitsThePool(uptr size);

// Wipes the pages at the block's start that are in memory, and gives them to
// the pool, if they are 16 or more, or all that it has. Pages that owners no
// longer seem to use are left out. The caller then closes the cell.
void RecyclePages(LargeBlock *block, uptr size);

// Opens a closed block with the span's pages at its start. If it fails, the
// span is gone all the same.
bool ReusePages(LargeBlock *block, uptr size, const Span &span,
                bool is_growing);

// Gives `target`, which has `target_size` bytes open and the same lead, the
// first `size` bytes of pages of `source`. The caller closes `source`
// afterwards.
void TransferPages(LargeBlock *source, uptr size, LargeBlock *target,
                   uptr target_size);

}  // namespace __hardened
