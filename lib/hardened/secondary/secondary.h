// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The allocator of large blocks. A block has pages at a random place in a cell
// of random size, and the rest of the cell is its guards. The block lies
// against the right guard, since overflows are the more common. A freed block
// faults at once, and its cell waits in a quarantine. Thread-safe.

#pragma once

#include "block/records.h"
#include "block/request.h"
#include "platform/mutex.h"

namespace __hardened {

void InitSecondary();

// A live block of zeros; null if memory is short. `frugal` gives up the
// randomness of the guards' size to save address space.
LargeBlock *AllocateLarge(const Request &request, bool frugal);

// A small block on pages of its own, against the left or the right guard at
// random. Null if 1,024 are live (fewer under a limit), or memory is short.
LargeBlock *AllocateSampled(Request request);

// The caller has changed the block's state from live, with this size, to free.
void DeallocateLarge(LargeBlock *block, uptr size);

// Whether realloc tries to leave a block in its cell. It may grow there, but
// moves if it shrinks to a small block or below 1/16 of the cell (1/2 under a
// limit on address space).
bool KeepsItsCell(const LargeBlock &block, uptr size, uptr new_size);

// Opens or closes pages for `new_size` bytes, and keeps the slack zero. Fails,
// changing nothing, if the block has to move. The caller sets its state.
bool ResizeLarge(LargeBlock *block, uptr size, uptr new_size);

// Ends the quarantine early and unmaps all that is unused.
void ReleaseLargeAddresses();

struct LargeStats {
  uptr live_blocks, live_bytes;
  uptr open_bytes;
  uptr quarantined_blocks;
  uptr sampled_blocks, samples_taken;  // The live ones count in the rest too.
};
LargeStats GetLargeStats();

using BlockVisitor = void (*)(uptr address, uptr size, void *context);

// Under scan_before_reuse, a cell is used again when it has left the quarantine
// and a scan has found no pointer to its block. One thread scans at a time.

// The cells that left the quarantine to wait for a scan since the last began.
struct NewlyHeld {
  uptr blocks, bytes;
};
NewlyHeld NewlyHeldCells();

// Makes each held block kUnreached, and visits it with the lock held.
void SuspectLargeBlocks(BlockVisitor visit, void *context);
// Links the blocks that are not freed through `next_to_read`.
LargeBlock *ListLargeBlocksToRead();
void ReleaseUnreachedCells();

// These two need the gate closed.
void FitLargeBlocksToLock(bool populate);
void ForEachLargeBlock(BlockVisitor visit, void *context);

}  // namespace __hardened
