// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "memory/gate.h"

#include "platform/mutex.h"
#include "platform/system.h"

namespace __hardened {
namespace {

constexpr u32 kAfterFork = 0, kClosed = 1;

// The generation in which this thread counted itself in, or 0. Not a bool: if a
// signal handler forks, the child's wiped counts lack this thread's entry.
HARDENED_THREAD_LOCAL u32 counted_in;

// Threads mostly count on different cache lines.
Atomic<u32> &OwnCount() {
  const u64 hash = (ThreadIdentity() * u64{0x9e3779b97f4a7c15}) >> 48;
  return wiped_on_fork->stripes[hash % ARRAY_SIZE(wiped_on_fork->stripes)]
      .calls_inside;
}

bool HasClosedGate() {
  return wiped_on_fork->closer.Load() == ThreadIdentity();
}

bool MayPass() {
  Atomic<u32> &gate = wiped_on_fork->gate;
  if (UNLIKELY(gate.Load() == kAfterFork))
    gate.Replace(kAfterFork, Generation());
  return LIKELY(gate.LoadInOrder() != kClosed) || HasClosedGate();
}

}  // namespace

void ScopedEntry::Leave() {
  const bool was_counted = counted_in == Generation();
  counted_in = 0;
  if (!was_counted)
    return;
  OwnCount().AddInOrder(-1);
  if (UNLIKELY(wiped_on_fork->gate.LoadInOrder() == kClosed))
    WakeSleepers(&OwnCount(), 1);
}

void AwaitGate() {
  // A thread that is counted in must go on, since the closer is waiting for it.
  while (!MayPass() && !counted_in)
    AwaitChange(&wiped_on_fork->gate, kClosed);
}

void ScopedEntry::Enter(Patience patience) {
  if (counted_in)
    return;
  for (;; AwaitGate()) {
    counted_in = Generation();
    OwnCount().AddInOrder(1);
    is_counted_ = MayPass();
    if (LIKELY(is_counted_))
      return;
    Leave();
    gave_up_ = patience == kGivesUp;
    if (gave_up_)
      return;
  }
}

void CloseGate() {
  const InsideHeap inside;
  WipedOnFork &state = *wiped_on_fork;
  if (!HasClosedGate()) {
    while (state.gate.ExchangeInOrder(kClosed) == kClosed)
      AwaitChange(&state.gate, kClosed);
    state.closer.Store(ThreadIdentity());
    for (WipedOnFork::Stripe &stripe : state.stripes) {
      Atomic<u32> &calls = stripe.calls_inside;
      const u32 own = &calls == &OwnCount() && counted_in == Generation();
      for (u32 count; (count = calls.LoadInOrder()) != own;)
        AwaitChange(&calls, count);
    }
  }
  state.closings.Add(1);
}

void OpenGate() {
  const InsideHeap inside;
  WipedOnFork &state = *wiped_on_fork;
  if (!state.closings.Load() || state.closings.Subtract(1))
    return;
  state.closer.Store(0);
  state.gate.StoreRelease(Generation());
  WakeSleepers(&state.gate, __INT_MAX__);
}

}  // namespace __hardened
