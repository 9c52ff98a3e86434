// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Opens, checks and closes the pages under a large block. Page ranges are in
// bytes from LargeBlock::begin. The caller has the block to itself.

#pragma once

#include "block/records.h"

namespace __hardened {

// What a block with moved pages takes from the budget of mappings: its guards
// no longer merge with its neighbours'.
constexpr uptr kMovedMappings = 4;

// The program may have remapped, protected, locked, sealed or registered a
// block's pages. They are plain if the kernel merges them into one mapping with
// the guard page before them, which the program has no right to change: the
// kernel merges only mappings that agree in every attribute. Only plain pages
// are safe to write to, or to pass on.
bool PagesArePlain(LargeBlock &block, uptr size);
// The same, but it leaves the guard page open if they are. It is for pages that
// are about to move, and may be wrongly true where no move can succeed.
bool OpenGuardIfPlain(LargeBlock &block, uptr size);

// Opens zeroed pages from `from` to `to`; those before `from` are open. Fails,
// changing nothing, if memory is short.
bool GrowPages(LargeBlock *block, uptr from, uptr to);

// Shrinks the open pages from `from` bytes to `to`. The caller has checked that
// they are plain, except under minimal_syscalls. Fails, changing nothing, if
// the system refuses.
bool ShrinkPages(LargeBlock *block, uptr from, uptr to);

// Closes all `size` bytes, and undoes whatever the program did to them.
void ClosePages(LargeBlock *block, uptr size);

// A thinned cell has no mappings to stay closed with. This makes its freed
// pages fault until PrepareForReuse, if the budget has two mappings to lend.
void ForbidThinnedCell(LargeBlock *block, uptr size);

// Whether a closed cell is fit for another block. Undoes ForbidThinnedCell, and
// retries a close that failed.
bool PrepareForReuse(LargeBlock *block);

void WriteLeadCanary(const LargeBlock &block);

// The offset from the block's start of a changed byte before or after the
// block, or 0 if there is none. `size` is not 0.
sptr FindLargeDamage(const LargeBlock &block, uptr size);

// The same at free, when the program may have left its last page unreadable.
bool HasLargeDamageAtFree(const LargeBlock &block, uptr size);

}  // namespace __hardened
