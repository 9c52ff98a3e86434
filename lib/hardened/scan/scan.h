// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Under scan_before_reuse, a freed block is held until a scan of memory finds
// no pointer to it. A block that a word points into is pinned, and stays held.
// Freed blocks are zero, so one pass is enough. The freeing thread scans while
// the others go on. docs/scan.md states the promise.
//
// The caller of these functions holds no lock.

#pragma once

#include "platform/mutex.h"

namespace __hardened {

void InitScan();

enum class Urgency {
  kIfDue,         // By scan_percent, and not if another thread is scanning.
  kIfWorthwhile,  // For a trim, which a program may ask for very often.
  kIfAnyIsNew,
  kNow,
};

// Does nothing without scan_before_reuse.
void Scan(Urgency urgency);

// Scans now, and returns the number of pinned blocks. The caller's registers
// and frames lie at and above `stack`; see WithRegistersOnStack.
uptr ScanOnRequest(uptr stack);

// No scan runs while this is held.
Mutex *ScanLock();

// About as many bytes as are freed between two scans; 0 without the scan.
uptr BytesReleasedByEachScan();

// Zeroes the frames that the caller's last call has left. Later frames would
// not overwrite all of them, and so would pin the block that it freed.
void ClearDeadFrames();

uptr StackPointer();  // The caller's.

// Saves the registers that may hold the caller's pointers. Calls
// action(stack), where they and the caller's frames lie at and above `stack`.
template <typename Action>
ALWAYS_INLINE auto WithRegistersOnStack(Action action) {
  __builtin_unwind_init();
  // This fills the frame's padding, which could hold an old pointer.
  volatile uptr padding = 0;
  const auto result = action(StackPointer());
  (void)padding;  // So that the call is not a jump.
  return result;
}

}  // namespace __hardened
