// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A lock that spins briefly, then sleeps. Unlike sanitizer_common's, it gives
// up once the process is dying, and it survives fork: its word names the
// holder's generation, so a child takes over a lock whose holder was left
// behind in the parent. The new holder is told, and mends what the lock guards.

#pragma once

#include "platform/generation.h"

namespace __hardened {

// Zero-filled memory is an unlocked Mutex.
class Mutex {
 public:
  enum Outcome { kBusy, kLocked, kInherited };

  Outcome TryLock() {
    return LIKELY(word_.Replace(0, Generation() << 1)) ? kLocked : TryToTake(0);
  }
  Outcome Lock() {
    return LIKELY(word_.Replace(0, Generation() << 1)) ? kLocked : LockSlowly();
  }
  void Unlock() {
    if (UNLIKELY(word_.Exchange(0) & kHasSleepers))
      WakeOne();
  }

  // By a thread of this process.
  bool IsHeld() const { return word_.Load() >> 1 == Generation(); }

 private:
  static constexpr u32 kHasSleepers = 1;

  Outcome TryToTake(u32 sleepers);
  Outcome LockSlowly();
  void WakeOne();

  Atomic<u32> word_;  // 0, or the generation and kHasSleepers.
};

class ScopedLock {
 public:
  explicit ScopedLock(Mutex *mutex) : mutex_(mutex) { mutex_->Lock(); }
  // Calls `mend` if a fork stopped the last holder halfway.
  template <typename Action>
  ScopedLock(Mutex *mutex, Action mend) : mutex_(mutex) {
    if (UNLIKELY(mutex_->Lock() == Mutex::kInherited))
      mend();
  }
  ~ScopedLock() { mutex_->Unlock(); }
  ScopedLock(const ScopedLock &) = delete;
  void operator=(const ScopedLock &) = delete;

 private:
  Mutex *mutex_;
};

// Sleeps while `*word` is `value`, as for a lock. It may return early.
void AwaitChange(const Atomic<u32> *word, u32 value);

// From now on, a wait in AwaitChange ends the process after `own_ms` in this
// thread, and after `others_ms` in any other; 0 is no limit. During a report, a
// lock's holder may be the frame beneath a SIGABRT handler, or a thread that
// will never run again.
void LimitLockWaits(u16 own_ms, u32 others_ms);

// A number that differs between threads that are alive at the same time.
uptr ThreadIdentity();

}  // namespace __hardened
