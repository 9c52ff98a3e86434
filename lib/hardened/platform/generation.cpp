// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/generation.h"

#include <sys/mman.h>

#include "platform/bytes.h"
#include "platform/mapping.h"
#include "platform/system.h"

namespace __hardened {

HARDENED_FROZEN WipedOnFork *wiped_on_fork;
HARDENED_FROZEN static Atomic<u32> *last_generation;

HARDENED_COLD void InitGeneration(uptr page, Atomic<u32> *last) {
  internal_madvise(page, PageSize(), MADV_WIPEONFORK);
  wiped_on_fork = At<WipedOnFork>(page);
  last_generation = last;
  BeginGeneration();
}

HARDENED_COLD u32 BeginGeneration() {
  // A generation must fit in 31 bits, since Mutex stores a flag beside it. If
  // several threads get here at once, the first Replace wins.
  constexpr u32 kGenerations = u32{1} << 30;
  wiped_on_fork->generation.Replace(
      0, kFirstGeneration + (last_generation->Add(1) - 1) % kGenerations);
  return wiped_on_fork->generation.Load();
}

HARDENED_COLD void EndGeneration(u32 parents_generation) {
  if (wiped_on_fork->generation.Replace(parents_generation, 0))
    Zero(AddressOf(wiped_on_fork), sizeof(WipedOnFork));
}

}  // namespace __hardened
