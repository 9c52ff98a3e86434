// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What follows from a class's size and from the options: the layout of its
// slabs, and the depth of its defences. The floors of docs/design.md are turned
// into numbers here.

#pragma once

#include "block/size_class.h"

namespace __hardened {

// An extent is one grid of slots, and guards cut it into slabs. A slot that
// would touch a guard is never used.
struct SlabLayout {
  uptr stride;     // From one slot to the next.
  uptr alignment;  // Of the slots.
  uptr cell_size;  // From one slab to the next: a guard page and the slab.
  // Whether each slot is a slab by itself.
  bool is_one_slot() const { return cell_size == stride; }
};
SlabLayout LayoutOf(uptr class_id);

struct QuarantineShape {
  u32 queue_length;
  u32 random_length;
};

constexpr uptr kMaxBatch = 128;

struct Depths {
  uptr choices;  // Slots that an allocation is drawn from; a power of two.
  uptr batch;    // Slots that move between a cache and a bin at a time.
  QuarantineShape thread_stage, process_stage;
  // Whether every freed slot goes through the process's stage. Otherwise a slot
  // goes through it only when its cache has no room.
  bool uses_both_stages;
};
Depths DepthsOf(uptr class_id);

}  // namespace __hardened
