// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rest of malloc, free and realloc: large blocks, refills, borrowed caches,
// limits and diagnostics. These serve any request under any options.

#pragma once

#include "block/block.h"
#include "block/request.h"

namespace __hardened {

// Returns null for a request that cannot be met, or reports it under
// allocator_may_return_null=0. None of these touches errno.
void *AllocateSlowly(const Request &request, Call call);

// `pointer` is not null in these three.
void DeallocateSlowly(void *pointer, const Claim &claim, Call call);

// `size` is not zero. The block is unchanged if this returns null.
void *Reallocate(void *pointer, uptr size, Call call);

// The size that was asked for.
uptr BlockSize(const void *pointer, Call call);

// The rest is for reallocate.cpp. The caller is inside the heap.

// Whether a block may have `size` bytes, of which `added` are new.
bool IsWithinLimits(uptr size, uptr added, Call call);
// The first tries once. The second calls MakeRoomFor, and tries up to twice.
void *TryAllocate(const Request &request, Call call);
void *AllocateUnderPressure(const Request &request, Call call);

// These two report unless the caller may free the block. CheckAndSeize also
// marks it seized. With `gives_up_end`, it skips the check of a large block's
// last page if that page is not resident or not readable.
Block FindBlockToFree(const void *pointer, const Claim &claim, Call call);
void CheckAndSeize(const Block &block, Call call, bool gives_up_end = true);
// Frees a block that the caller has seized.
void Release(const Block &block, Call call);

}  // namespace __hardened
