// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The process's generator, which places mappings and seeds the generators of
// the caches. Thread-safe.

#ifndef HARDENED_BASE_ENTROPY_H
#define HARDENED_BASE_ENTROPY_H

#include "base/mutex.h"
#include "base/random.h"

namespace __hardened {

struct Entropy {
  Mutex mutex;  // Innermost of all locks.
  Random random;
};

// `storage` is zeroed metadata.
void InitEntropy(Entropy *storage, Random *seed);

u64 RandomWord();
uptr RandomBelow(uptr bound);
void SeedGenerator(Random *random);

// Sends parent and child different ways, even without the kernel's help.
void SplitEntropyAfterFork(bool in_child);

void ForEachEntropyLock(LockVisitor visit);

}  // namespace __hardened

#endif  // HARDENED_BASE_ENTROPY_H
