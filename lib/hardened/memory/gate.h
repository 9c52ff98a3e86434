// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The gate by which malloc_disable, malloc_iterate and the heap check stop the
// other threads. While it is closed no call begins. Closing it also waits for
// the calls that go beyond a cache, which count themselves in. Any other call
// that is under way may finish: it changes one slot.
//
// A forked child finds the gate open and nobody inside.

#pragma once

#include "platform/generation.h"
#include "platform/hardware.h"
#include "platform/libc.h"

namespace __hardened {

// The process's generation while the gate is open. It is less than
// kFirstGeneration while the gate is closed, and in a child that has not used
// the heap yet.
ALWAYS_INLINE u32 GatePass() { return wiped_on_fork->gate.Load(); }

void AwaitGate();

// Returns when the gate is open, or at once in the thread that has closed it.
ALWAYS_INLINE void PassGate() {
  if (UNLIKELY(GatePass() < kFirstGeneration))
    AwaitGate();
}

// Passes the gate, and keeps it from closing. Entries nest.
class ScopedEntry {
 public:
  enum Patience { kWaits, kGivesUp, kNotNeeded };

  explicit ScopedEntry(Patience patience = kWaits) {
    if (patience != kNotNeeded && !NeverHadThreads())
      Enter(patience);
  }
  ~ScopedEntry() {
    if (is_counted_)
      Leave();
  }
  ScopedEntry(const ScopedEntry &) = delete;
  void operator=(const ScopedEntry &) = delete;

  bool gave_up() const { return gave_up_; }

 private:
  void Enter(Patience patience);
  static void Leave();

  InsideHeap inside_;
  bool is_counted_ = false, gave_up_ = false;
};

// Returns when no other thread is inside. The calling thread can still use the
// heap, and calls nest.
void CloseGate();

// Ends one CloseGate, or does nothing if the gate is open. Another thread may
// call it, if the one that closed the gate is not using the heap.
void OpenGate();

class ScopedStop {
 public:
  ScopedStop() { CloseGate(); }
  ~ScopedStop() { OpenGate(); }
  ScopedStop(const ScopedStop &) = delete;
  void operator=(const ScopedStop &) = delete;

 private:
  InsideHeap inside_;
};

}  // namespace __hardened
