// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// realloc could carry a pointer from where a scan has yet to read to where it
// has read. So a move that overlaps a scan searches the bytes that it moved.

#pragma once

#include "flags/options.h"
#include "platform/mutex.h"

namespace __hardened {

// Surrounds a move of a block's contents.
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
  void Arrived(uptr begin, uptr size) const;

 private:
  void Begin();

  Mutex *mutex_ = nullptr;
  bool overlaps_scan_ = false;
};

void InitMoves();

// Says whether a scan is reading. Returns when every earlier move has ended.
void SetReading(bool is_reading);

}  // namespace __hardened
