// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The sizes of slots. Class 0 is for size 0 and is never accessible. Slots then
// step by 16 bytes up to 128, and by four sizes in each doubling from there.
// Every slot ends with its canary.

#pragma once

#include "platform/common.h"

namespace __hardened {

constexpr uptr kMinAlignment = 16;
constexpr uptr kCanarySize = 8;
constexpr uptr kMaxSmallSize = 128 * kKiB;
constexpr uptr kMaxSmallAlignment = 64 * kKiB;

// Slots up to this size are narrow. Their state has 16 bits, and they are
// aligned to the largest power of two that divides their size.
constexpr uptr kMaxNarrowSlot = 1024;
constexpr uptr kMaxNarrowSize = kMaxNarrowSlot - kCanarySize;

// Wide slots have 9, 11, 13 or 16 times a power of two, so that a power of two
// fits well with a header added or taken off. They are aligned to a cache line
// only. Blocks that need more alignment have classes of their own, which step
// as the narrow ones do.
constexpr uptr kFirstWideClass = 21, kFirstAlignedClass = 50, kNumClasses = 80;

// Slots above this size are long: they have whole pages to themselves.
constexpr uptr kMaxShortSlot = 9 * kKiB;
constexpr uptr kMaxShortSize = kMaxShortSlot - kCanarySize;

// Step 0 is 5 units, and steps 1 to 3 are 6, 7 and 8. Then they double.
constexpr uptr UnitsOfStep(uptr step) { return (5 + step % 4) << step / 4; }

// The first step that has more than `units`, which is at least 4.
constexpr uptr StepAbove(uptr units) {
  const uptr doubling = Log2(units / 4);
  return 4 * doubling + (units >> doubling) - 4;
}

constexpr uptr SlotSizeOf(uptr class_id) {
  const uptr wide = class_id - kFirstWideClass;
  if (class_id >= kFirstAlignedClass)
    return 256 * UnitsOfStep(class_id - kFirstAlignedClass);
  if (class_id >= kFirstWideClass)
    return 256 * UnitsOfStep(wide) - (wide % 4 == 3 ? 0 : 128 << wide / 4);
  return class_id > 8 ? 32 * UnitsOfStep(class_id - 9)
                      : kMinAlignment * Max<uptr>(class_id, 1);
}

constexpr uptr ComputeClassOf(uptr size) {
  const uptr slot_size = size + kCanarySize;
  if (slot_size <= 128)
    return DivideRoundingUp(slot_size, kMinAlignment);
  if (slot_size <= kMaxNarrowSlot)
    return 9 + StepAbove((slot_size - 1) / 32);
  const uptr near = kFirstWideClass + StepAbove((slot_size - 1) / 256);
  return near + (SlotSizeOf(near) < slot_size);
}

struct ShortClasses {
  constexpr ShortClasses() : of() {
    for (uptr unit = 0; unit < ARRAY_SIZE(of); ++unit)
      of[unit] = ComputeClassOf(unit * kMinAlignment + kCanarySize);
  }
  u8 of[kMaxShortSlot / kMinAlignment];
};
HARDENED_HIDDEN inline constexpr ShortClasses kShortClasses;

// The class for `size`, which is from 1 to kMaxSmallSize. `alignment` is 0 or a
// power of two up to kMaxSmallAlignment.
ALWAYS_INLINE uptr ClassOf(uptr size, uptr alignment = 0) {
  if (alignment > kMinAlignment) {
    // The class of a multiple of the alignment is such a multiple too.
    const uptr padded = (size + kCanarySize + alignment - 1) & -alignment;
    if (padded > kMaxNarrowSlot && alignment > kCacheLine)
      return kFirstAlignedClass + StepAbove((padded - 1) / 256);
    size = padded - kCanarySize;
  }
  return LIKELY(size <= kMaxShortSize)
             ? kShortClasses.of[(size + kCanarySize - 1) / kMinAlignment]
             : ComputeClassOf(size);
}

// A state word stores the alignment as a multiple of this.
constexpr uptr AlignmentUnitOf(uptr class_id) {
  return class_id < kFirstAlignedClass ? 1 : kCacheLine;
}

// A bin's index names a class and a partition; partition 0 is the ordinary one.
constexpr uptr kNumPartitions = 14;
constexpr uptr kNumBins = kNumPartitions * kNumClasses;

constexpr uptr BinIndex(uptr partition, uptr class_id) {
  return partition * kNumClasses + class_id;
}

}  // namespace __hardened
