// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "base/entropy.h"

namespace __hardened {

HARDENED_FROZEN static Entropy *entropy;

void InitEntropy(Entropy *storage, Random *seed) {
  entropy = storage;
  entropy->random.SeedFrom(seed);
}

u64 RandomWord() {
  ScopedLock lock(&entropy->mutex);
  return entropy->random.Next();
}

uptr RandomBelow(uptr bound) {
  ScopedLock lock(&entropy->mutex);
  return entropy->random.Below(bound);
}

void SeedGenerator(Random *random) {
  ScopedLock lock(&entropy->mutex);
  random->SeedFrom(&entropy->random);
}

void SplitEntropyAfterFork(bool in_child) {
  ScopedLock lock(&entropy->mutex);
  entropy->random.Mix(in_child);
  if (in_child)
    entropy->random.ReseedFromKernel();
}

void ForEachEntropyLock(LockVisitor visit) { visit(&entropy->mutex); }

}  // namespace __hardened
