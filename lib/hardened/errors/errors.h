// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// One function for each thing that can be wrong with a block or a request. Each
// prints a report and ends the process. None prints a canary or an address of
// metadata, and none allocates.

#pragma once

#include "block/block.h"
#include "block/request.h"

#define HARDENED_REPORT [[noreturn]] HARDENED_COLD

namespace __hardened {

// `pointer` is not the start of a live block. `frees` tells whether the call
// would have freed it.
HARDENED_REPORT void ReportNotLive(uptr pointer, bool frees, Call call);

// The caller may not free `pointer`, which it has looked up as `block`. This
// decides what was wrong: the pointer, the family, the size or the alignment.
HARDENED_REPORT void ReportBadFree(uptr pointer, const Block &block,
                                   const Claim &claim, Call call);

// The block at `address` was live a moment ago, with this state.
HARDENED_REPORT void ReportRacingFree(uptr address, BlockState state,
                                      Call call);

// A byte beside the block has changed.
HARDENED_REPORT void ReportDamageAround(uptr address, uptr size, Call call);

// A byte of the free slot at `address`, whose state is `state`, is not zero.
HARDENED_REPORT void ReportDirtySlot(uptr address, BlockState state, Call call);

// Reports a written free slot that was noted during a scan or while giving
// pages back; see NoteDirtySlot. Returns if there is none. `function` may be
// null.
void ReportDirtySlotIfAny(const char *function = nullptr);

// `length` bytes from `pointer` are not all within a live block.
HARDENED_REPORT void ReportBadCopy(uptr pointer, uptr length, bool writes,
                                   Call call);

enum class Fault { kUnmapped, kProtected, kWrongTag };

// Returns if the fault is not the heap's doing. `access.function` is "READ",
// "WRITE" or, if that is unknown, "access".
void ReportIfHeapFault(uptr address, Fault fault, Call access);

HARDENED_REPORT void ReportTooBig(uptr size, uptr most, Call call);
HARDENED_REPORT void ReportCountOverflow(uptr count, uptr size, Call call);
HARDENED_REPORT void ReportInvalidAlignment(uptr alignment, const char *rule,
                                            Call call);
HARDENED_REPORT void ReportOutOfMemory(uptr size, Call call);
HARDENED_REPORT void ReportRssLimit(uptr resident, const char *option,
                                    uptr limit_mb, Call call);

}  // namespace __hardened
