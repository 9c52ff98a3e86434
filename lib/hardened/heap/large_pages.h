// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Opens, moves and closes the pages under a large block. Sizes are whole pages
// from the block's start. The caller has the block to itself.

#ifndef HARDENED_HEAP_LARGE_PAGES_H
#define HARDENED_HEAP_LARGE_PAGES_H

#include "heap/records.h"

namespace __hardened {

// Opens zeroed pages from `from` to `to`; those before `from` are open. Fails,
// changing nothing, if memory is short.
bool GrowPages(LargeBlock *block, uptr from, uptr to, bool use_pool);

// Closes the pages from `to` to `from`. Fails, changing nothing, if the system
// refuses.
bool ShrinkPages(LargeBlock *block, uptr from, uptr to);

// Closes all `size` bytes.
void ClosePages(LargeBlock *block, uptr size);

// A thinned cell cannot be closed for good, but its freed pages can be made to
// fault for a while. Unsealing fails if memory is short.
void SealThinnedCell(LargeBlock *block, uptr size);
bool UnsealThinnedCell(LargeBlock *block);

// The offset of a byte beside a block of `size` bytes, more than 0, that is not
// zero; or 0 if there is none.
sptr FindLargeDamage(const LargeBlock &block, uptr size);

// Gives `target`, whose first `size` bytes are open and untouched, the contents
// of `source`, by moving pages where that is possible. `source` is left open.
void TransferPages(LargeBlock *source, LargeBlock *target, uptr size);

}  // namespace __hardened

#endif  // HARDENED_HEAP_LARGE_PAGES_H
