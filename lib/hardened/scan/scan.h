// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Under scan_before_reuse, a freed block is held until a scan of memory finds
// no pointer to it. A block that a word points into is pinned, and stays held.
// Freed blocks are zero, so one pass is enough. The freeing thread scans while
// the others go on. docs/scan.md states the promise.

#pragma once

#include "block/records.h"
#include "flags/options.h"
#include "platform/mutex.h"

namespace __hardened {

void InitScan();

// About as many as are freed between two scans; 0 without the scan.
uptr BytesReleasedByEachScan();

enum class Urgency {
  kIfDue,         // By scan_percent, and not if another thread is scanning.
  kIfWorthwhile,  // For a trim, which a program may ask for very often.
  kIfAnyIsNew,
  kNow,
};

// Returns when the scan that another thread is making has ended.
void AwaitScan();

uptr StackPointer();  // The caller's.

// Zeroes the frames that the caller's last call has left. Later frames would
// not overwrite all of them, and so would pin the block that it freed.
void ClearDeadFrames();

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

// These two return whether they scanned. The caller holds no lock.
bool Scan(Urgency urgency);
bool ScanFrom(uptr stack, Urgency urgency);

struct PinnedBlock {
  uptr size;
  Origins origins;
};

// What the last scan found.
struct ScanStats {
  uptr scans, bytes_read;
  uptr pinned_blocks, pinned_bytes;
  PinnedBlock oldest[3];  // Under track_origins.
  const char *shortfall;  // Why some scan could not read everything, or null.
};
ScanStats GetScanStats();

// Surrounds a move of a block's contents, which could carry a pointer from
// where a scan has yet to read to where it has read. It also surrounds the
// closing of pages that a scan may be reading.
class ScopedMove {
 public:
  ALWAYS_INLINE ScopedMove() {
    if (UNLIKELY(options().scan_before_reuse))
      Begin();
  }
  ALWAYS_INLINE ~ScopedMove() {
    if (UNLIKELY(mutex_))
      mutex_->Unlock();
  }
  ScopedMove(const ScopedMove &) = delete;
  void operator=(const ScopedMove &) = delete;

  // The contents are now here.
  ALWAYS_INLINE void Arrived(uptr begin, uptr size) const {
    if (UNLIKELY(overlaps_scan_))
      Search(begin, size);
  }

  static void Search(uptr begin, uptr size);

 private:
  void Begin();

  Mutex *mutex_ = nullptr;
  bool overlaps_scan_ = false;
};

}  // namespace __hardened
