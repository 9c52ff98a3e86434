// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "random/entropy.h"

#include "platform/libc.h"

namespace __hardened {

HARDENED_FROZEN static Entropy *entropy;

HARDENED_COLD void InitEntropy(Entropy *storage, Random *seed) {
  entropy = storage;
  entropy->random.SeedFrom(seed);
  entropy->generation = Generation();
}

// Needs the lock. A fork can leave the generator halfway through a step, which
// only changes its key.
static Random *Generator() {
  if (UNLIKELY(entropy->generation != Generation())) {
    entropy->generation = Generation();
    // _Fork runs no handler, so its children differ only in their ids.
    entropy->random.Mix(u64{entropy->forks.Load()} << 32 | ThreadId());
    entropy->random.ReseedFromKernel();
  }
  return &entropy->random;
}

u64 RandomWord() {
  ScopedLock lock(&entropy->mutex);
  return Generator()->Next();
}

void SeedGenerator(Random *random) {
  ScopedLock lock(&entropy->mutex);
  random->SeedFrom(Generator());
}

HARDENED_COLD void CountFork() { entropy->forks.Add(1); }

}  // namespace __hardened
