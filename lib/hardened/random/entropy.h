// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The process's generator, which places mappings and seeds the generators of
// the caches. Thread-safe.

#pragma once

#include "platform/mutex.h"
#include "random/random.h"

namespace __hardened {

struct Entropy {
  Mutex mutex;  // Innermost of all locks.
  Random random;
  u32 generation;  // In which it was last seeded.
  Atomic<u32> forks;
};

// `storage` is zeroed metadata.
void InitEntropy(Entropy *storage, Random *seed);

u64 RandomWord();
void SeedGenerator(Random *random);

// For the parent's fork handler. The count sends each child another way, even
// where the kernel gives it no entropy.
void CountFork();

}  // namespace __hardened
