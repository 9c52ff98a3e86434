// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The lock.

#include "platform/mutex.h"

#include <thread>

#include "support.h"

namespace __hardened {
namespace {

TEST(Mutex, TryLockFailsWhileItIsHeld) {
  Mutex mutex = {};
  {
    const ScopedLock lock(&mutex);
    EXPECT_EQ(mutex.TryLock(), Mutex::kBusy);
  }
  EXPECT_EQ(mutex.TryLock(), Mutex::kLocked);
}

TEST(Mutex, ExcludesOtherThreadsAndWakesThem) {
  constexpr uptr kThreads = 4, kRounds = 2000;
  Mutex mutex = {};
  uptr count = 0;
  std::vector<std::thread> threads(kThreads);
  for (std::thread &thread : threads) {
    thread = std::thread([&] {
      for (uptr round = 0; round < kRounds; ++round) {
        const ScopedLock lock(&mutex);
        const uptr before = count;
        // Long enough for the others to go to sleep.
        if (round % 100 == 0)
          std::this_thread::sleep_for(std::chrono::microseconds(200));
        count = before + 1;
      }
    });
  }
  for (std::thread &thread : threads)
    thread.join();
  EXPECT_EQ(count, kThreads * kRounds);
}

TEST(Mutex, AChildInheritsAHeldLockOnce) {
  Mutex held = {}, unheld = {};
  held.Lock();
  EXPECT_TRUE(HoldsInChild([&] {
    if (held.IsHeld() || held.Lock() != Mutex::kInherited ||
        held.TryLock() != Mutex::kBusy)
      return false;
    held.Unlock();
    return held.Lock() == Mutex::kLocked && unheld.Lock() == Mutex::kLocked;
  }));
  EXPECT_TRUE(held.IsHeld());
}

}  // namespace
}  // namespace __hardened
