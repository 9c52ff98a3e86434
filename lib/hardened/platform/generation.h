// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// How the heap notices that it runs in a forked child. The kernel gives a child
// zeros in the place of one page of metadata, however the child was made. That
// page holds the number of the process's generation, so the child's first call
// finds none and takes a new one. Locks, random generators and caches record
// the generation that they were last used in, and repair themselves when they
// meet another. So fork itself takes no lock and waits for nobody.

#pragma once

#include "platform/atomic.h"

namespace __hardened {

// What a forked child starts without.
struct WipedOnFork {
  Atomic<u32> generation;
  // These belong to memory/gate.h.
  Atomic<u32> gate, closings;
  Atomic<uptr> closer;
  struct alignas(kCacheLine) Stripe {
    Atomic<u32> calls_inside;
  } stripes[32];
};

extern HARDENED_HIDDEN WipedOnFork *wiped_on_fork;

// `page` and `last_generation` are zeroed metadata, on different pages.
void InitGeneration(uptr page, Atomic<u32> *last_generation);

constexpr u32 kFirstGeneration = 2;

u32 BeginGeneration();

// At least kFirstGeneration, and different from that of each ancestor.
ALWAYS_INLINE u32 Generation() {
  const u32 generation = wiped_on_fork->generation.Load();
  return LIKELY(generation) ? generation : BeginGeneration();
}

// For the child's fork handler: wipes the page if the kernel has not, as before
// Linux 4.14 and under qemu-user.
void EndGeneration(u32 parents_generation);

// Keeps the compiler from moving stores across this point. A fork may stop a
// thread between any two stores, so their order decides what the child finds.
ALWAYS_INLINE void KeepOrderForFork() {
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

}  // namespace __hardened
