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

// Wide slots have 9, 11, 13 or 15 times a power of two, so that a power of two
// with a header fits well. They are aligned to a cache line only. Blocks that
// need more have classes of their own, of 5, 6, 7 or 8 times a power of two.
constexpr uptr kFirstWideClass = 21, kFirstAlignedClass = 50, kNumClasses = 80;

// Slots above this size are long: they have whole pages to themselves.
constexpr uptr kMaxShortSlot = 9 * kKiB;
constexpr uptr kMaxShortSize = kMaxShortSlot - kCanarySize;

constexpr uptr SlotSizeOf(uptr class_id) {
  const uptr wide = class_id - kFirstWideClass;
  const uptr aligned = class_id - kFirstAlignedClass;
  return class_id >= kFirstAlignedClass ? (5 + aligned % 4) << (8 + aligned / 4)
         : class_id >= kFirstWideClass  ? (9 + wide % 4 * 2) << (7 + wide / 4)
         : class_id > 8 ? (5 + (class_id - 9) % 4) << (5 + (class_id - 9) / 4)
                        : Max<uptr>(class_id, 1) * kMinAlignment;
}

// The first class from `first` on whose slots have `slot_size` bytes. The
// classes from there have kStep times a power of two between them, and the
// first has 4 + kLead / kStep such steps.
template <uptr kLead, uptr kStep>
constexpr uptr FirstClassWith(uptr slot_size, uptr first) {
  const uptr units = (slot_size - 1) / (SlotSizeOf(first) / kLead);
  const uptr doubling = Log2(units / (4 * kStep));
  return first + 4 * doubling + ((units >> doubling) + kStep - kLead) / kStep;
}

constexpr uptr ComputeClassOf(uptr size) {
  const uptr slot_size = size + kCanarySize;
  return slot_size <= 128 ? DivideRoundingUp(slot_size, kMinAlignment)
         : slot_size <= kMaxNarrowSlot
             ? FirstClassWith<5, 1>(slot_size, 9)
             : FirstClassWith<9, 2>(slot_size, kFirstWideClass);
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
      return FirstClassWith<5, 1>(padded, kFirstAlignedClass);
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

// A bin is a class in a partition. Partition 0 is the ordinary heap.
constexpr uptr kNumPartitions = 14;
constexpr uptr kNumBins = kNumPartitions * kNumClasses;

constexpr uptr BinIndex(uptr partition, uptr class_id) {
  return partition * kNumClasses + class_id;
}

}  // namespace __hardened
