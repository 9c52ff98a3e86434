// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Under track_origins, where each block was allocated and freed. The ids of the
// stacks lie out of line, beside the block's state.

#pragma once

#include "block/block.h"
#include "flags/options.h"
#include "report/report.h"

namespace __hardened {

// The caller has the block to itself, and holds no lock.
void RecordOrigin(const Block &block, bool is_free, Call call);

ALWAYS_INLINE void NoteAllocated(const void *pointer, Call call) {
  if (UNLIKELY(options().track_origins) && pointer)
    RecordOrigin(FindBlock(AddressOf(pointer)), false, call);
}

ALWAYS_INLINE void NoteFreed(const Block &block, Call call) {
  if (UNLIKELY(options().track_origins))
    RecordOrigin(block, true, call);
}

// Empty without track_origins, and for a block that was never used.
Origins OriginsOf(const Block &block);

// Adds the current stack and those of `origins` to the report, and ends it.
[[noreturn]] void FinishReport(ErrorReport *report, const Origins &origins,
                               uptr pc);

[[noreturn]] inline void FinishReport(ErrorReport *report, const Block &block,
                                      uptr pc) {
  FinishReport(report, OriginsOf(block), pc);
}

}  // namespace __hardened
