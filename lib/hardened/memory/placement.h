// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Chooses where mappings go. Blocks and metadata each have a window at a random
// place in the address space, far from where the kernel puts libraries. A
// window is only a range to draw hints from: nothing is reserved in advance,
// it widens when it is crowded, and a kernel that ignores hints costs only
// randomness.

#pragma once

#include "platform/mapping.h"
#include "random/random.h"

namespace __hardened {

enum class Window { kBlocks, kMetadata, kSecrets };

void InitPlacement(Random *random);

// The start of the `size` bytes in which blocks are most likely to lie.
uptr WindowForBlocks(uptr size);

struct Placement {
  Window window;
  uptr size;
  uptr alignment;  // A power of two, at least the page size.
  Accounting accounting;
  // If not null, says without a system call whether a range is to be preferred.
  bool (*is_vacant)(uptr address, uptr size);
  // If the kernel has to choose the place, no other mapping shares an aligned
  // range of this size with it. It is a power of two, or 0.
  uptr granule = 0;
};

// Maps an inaccessible range, or returns 0.
uptr Reserve(const Placement &placement, u64 (*random_word)());

}  // namespace __hardened
