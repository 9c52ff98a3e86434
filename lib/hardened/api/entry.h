// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What all entry points share: their linkage, start-up on first use, and the
// step from the fast path to the general one.

#pragma once

#include <errno.h>

#include "heap/allocator.h"
#include "heap/slow_path.h"
#include "platform/exports.h"
#include "platform/modules.h"

namespace __hardened {

extern HARDENED_HIDDEN Atomic<bool> started;

// False until start-up, and for good if blocks come from the next heap.
extern HARDENED_HIDDEN Atomic<bool> is_serving;

// Calls that return to this range keep off the fast path. It holds every
// address before start-up, and afterwards only the code of glibc's loader.
extern HARDENED_HIDDEN AddressRange special_callers;

// Does nothing if it is too early: see IsRelocated.
void StartUp();

// The first call may come from the loader, before any constructor.
ALWAYS_INLINE void EnsureStarted() {
  if (UNLIKELY(!started.LoadAcquire()))
    StartUp();
}

// Starts the heap if it can, and tells whether new blocks are its own.
ALWAYS_INLINE bool HeapServes() {
  if (LIKELY(is_serving.LoadAcquire()))
    return true;
  EnsureStarted();
  return is_serving.LoadAcquire();
}

// Whether the runtime was linked in, and not only preloaded. The shared library
// and the static archive each define this.
bool ProgramIsLinkedWithUs();

// Starts the heap and does what needs a working libc. Runs once, from the
// earliest constructor that the kind of linking has.
void Construct();

ALWAYS_INLINE void *WithErrno(void *result) {
  if (UNLIKELY(!result))
    errno = ENOMEM;
  return result;
}

// These start the heap, and take the general path. A null result sets errno.
void *AllocateGenerally(const Request &request, Call call);
void *AllocateGenerally(uptr size, uptr partition, Call call);
void DeallocateGenerally(void *pointer, const Claim &claim, Call call);

// Under handle_segv, turns a fault in the heap's memory into a report. Any
// other fault goes where it would have gone without us. Part of start-up.
void InstallFaultHandler();

}  // namespace __hardened
