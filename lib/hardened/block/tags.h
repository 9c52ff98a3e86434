// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Memory tags on slots. A live block's granules have its pointer's tag, and all
// else in a slab has tag 0, which no pointer gets. Odd slots draw from the odd
// tags and even slots from the even ones, so neighbours differ without looking
// at each other. A slot's last tag is kept out of line, and is not drawn next.

#pragma once

#include "block/block.h"
#include "platform/hardware.h"
#include "random/random.h"

namespace __hardened {

ALWAYS_INLINE Atomic<u8> *LastTag(Slot slot) {
  return At<Atomic<u8>>(slot.extent->tags + slot.index);
}

// The pointer that the program was given for this block.
ALWAYS_INLINE uptr PointerTo(const Block &block) {
  return IsTagging() && block.kind == Block::kSlot
             ? block.begin | uptr{LastTag(block.slot())->Load()} << kTagShift
             : block.begin;
}

// False for a pointer to an earlier block in the same slot.
ALWAYS_INLINE bool HasTagOf(uptr pointer, const Block &block) {
  return TagOf(pointer) == TagOf(PointerTo(block));
}

// Tags the slot for a new block of `size` bytes, more than 0, and returns the
// pointer.
inline uptr TagNewBlock(Slot slot, uptr size, Draw draw) {
  const uptr last = LastTag(slot)->Load();
  const uptr first = 2 - slot.index % 2;
  const uptr choices = (15 - first) / 2 + (last ? 0 : 1);
  uptr tag = first + 2 * Choose(draw, choices);
  if (last && tag >= last)
    tag += 2;
  LastTag(slot)->Store(tag);
  const uptr pointer = slot.address() | tag << kTagShift;
  SetMemoryTags(pointer, size);
  return pointer;
}

}  // namespace __hardened
