// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The sizes of slots, and what follows from them: the layout of a slab, and how
// much caching, randomness and quarantine each class has. Class 0 is for size 0
// and is never accessible. Slots then step by 16 bytes, and later by a fixed
// number of steps in each doubling. Every slot ends with its canary.

#ifndef HARDENED_HEAP_SIZE_CLASS_H
#define HARDENED_HEAP_SIZE_CLASS_H

#include "base/common.h"

namespace __hardened {

constexpr uptr kMinAlignment = 16;
constexpr uptr kCanarySize = 8;
constexpr uptr kMaxSmallSize = 128 * kKiB;
constexpr uptr kMaxSmallAlignment = 4 * kKiB;

constexpr uptr kStepsLog = 2;
constexpr uptr kSteps = 1 << kStepsLog;

// `size` is from 1 to kMaxSmallSize.
constexpr uptr ClassOf(uptr size) {
  const uptr last_unit = (size + kCanarySize - 1) / kMinAlignment;
  const uptr shift = Log2(last_unit | kSteps) - kStepsLog;
  return (shift << kStepsLog) + (last_unit >> shift) + 1;
}

constexpr uptr kNumClasses = ClassOf(kMaxSmallSize) + 1;

constexpr uptr SlotSizeOf(uptr class_id) {
  if (class_id == 0)
    return kMinAlignment;
  if (class_id == kNumClasses - 1)
    return kMaxSmallSize + kMaxSmallAlignment;
  const uptr doubling = (class_id - 1) >> kStepsLog;
  const uptr shift = doubling ? doubling - 1 : 0;
  return (class_id - (shift << kStepsLog)) * kMinAlignment << shift;
}

// The class for any small size. Its slots are aligned to `alignment`, which is
// 0 or a power of two up to kMaxSmallAlignment.
constexpr uptr AlignedClassOf(uptr size, uptr alignment) {
  if (size == 0)
    return 0;
  uptr class_id = ClassOf(size);
  while (alignment && SlotSizeOf(class_id) & (alignment - 1))
    ++class_id;
  return class_id;
}

// Slots up to this size are narrow: they have a 16-bit state and a fast path.
constexpr uptr kMaxNarrowSlot = 1024;

// A bin is a class in a partition. Partition 0 is the ordinary heap.
constexpr uptr kNumPartitions = 14;
constexpr uptr kNumBins = kNumPartitions * kNumClasses;

constexpr uptr BinIndex(uptr partition, uptr class_id) {
  return partition * kNumClasses + class_id;
}

constexpr uptr kMaxSlotsPerSlab = 64 * 64;
constexpr uptr kMaxBatch = 32;

struct QuarantineShape {
  u32 queue_length;
  u32 random_length;
};

struct SizeClass {
  u32 slot_size;
  u32 slots;      // In a slab.
  u32 lead;       // Bytes before the first slot. They end with a canary.
  u32 slab_size;  // Whole pages.
  u32 choices;    // Slots that an allocation is drawn from.
  u32 batch;      // Slots that a cache moves at a time; 0 if it keeps none.
  QuarantineShape thread_stage;
  QuarantineShape process_stage;
};

void InitSizeClasses();

extern HARDENED_HIDDEN SizeClass size_classes[kNumClasses];

}  // namespace __hardened

#endif  // HARDENED_HEAP_SIZE_CLASS_H
