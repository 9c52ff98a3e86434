// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/mutex.h"

#include <errno.h>

#include "platform/system.h"

namespace __hardened {

// The limits of LimitLockWaits. They may stay writable: a corrupted one can end
// the process, but cannot let the program go on after a report.
static Atomic<u32> process_patience_ms;
static HARDENED_THREAD_LOCAL u16 thread_patience_ms;

uptr ThreadIdentity() { return AddressOf(&thread_patience_ms); }

void LimitLockWaits(u16 own_ms, u32 others_ms) {
  thread_patience_ms = own_ms;
  if (process_patience_ms.Load() != others_ms)
    process_patience_ms.Store(others_ms);
}

void AwaitChange(const Atomic<u32> *word, u32 value) {
  constexpr u32 kRecheckMs = 2000;
  const u32 patience =
      thread_patience_ms ? thread_patience_ms : process_patience_ms.Load();
  if (SleepOn(word, value, patience ? patience : kRecheckMs) == ETIMEDOUT &&
      patience)
    Die();
}

static void Pause() {
#if defined(HARDENED_X86)
  __builtin_ia32_pause();
#else
  asm volatile("isb");
#endif
}

Mutex::Outcome Mutex::TryToTake(u32 sleepers) {
  const u32 word = word_.Load(), generation = Generation();
  if (word >> 1 == generation ||
      !word_.Replace(word, generation << 1 | sleepers))
    return kBusy;
  return word ? kInherited : kLocked;
}

Mutex::Outcome Mutex::LockSlowly() {
  constexpr int kSpins = 100;
  for (int tries = 0;; tries += tries < kSpins) {
    // A thread that may have slept cannot tell whether others still sleep, so
    // it takes the lock with kHasSleepers set.
    if (const Outcome outcome = TryToTake(tries < kSpins ? 0 : kHasSleepers))
      return outcome;
    const u32 held = Generation() << 1;
    if (tries < kSpins)
      Pause();
    else if (word_.Replace(held, held | kHasSleepers) ||
             word_.Load() == (held | kHasSleepers))
      AwaitChange(&word_, held | kHasSleepers);
  }
}

void Mutex::WakeOne() { WakeSleepers(&word_, 1); }

}  // namespace __hardened
