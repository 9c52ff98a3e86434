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

// Gives `target`, whose first `size` bytes are open and untouched, the contents
// of `source`, by moving pages where that is possible. `source` is left open.
void TransferPages(LargeBlock *source, LargeBlock *target, uptr size);

}  // namespace __hardened

#endif  // HARDENED_HEAP_LARGE_PAGES_H
