// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "block/class_shape.h"

#include "flags/options.h"
#include "platform/mapping.h"
#include "random/random.h"

namespace __hardened {

// The floors go by the size of a request, rounded up to its alignment. So each
// class gets what its smallest request is owed.
static uptr SmallestRequest(uptr class_id) {
  if (class_id >= kFirstAlignedClass)
    return SlotSizeOf(class_id) / 2;
  if (class_id < 2)
    return 1;
  return SlotSizeOf(class_id - 1) - kCanarySize + 1;
}

SlabLayout LayoutOf(uptr class_id) {
  const uptr slot_size = SlotSizeOf(class_id);
  const bool is_wide =
      class_id >= kFirstWideClass && class_id < kFirstAlignedClass;
  const uptr alignment =
      is_wide ? kCacheLine : Min(slot_size & -slot_size, kMaxSmallAlignment);
  // An odd number of cache lines spreads the blocks over the CPU cache's sets.
  const uptr stagger = is_wide && slot_size >= 2 * kKiB ? kCacheLine : 0;
  // Above 64 KiB each slot is a slab: 256 KiB slabs could be half unused.
  if (slot_size > 64 * kKiB) {
    const uptr stride = RoundUpTo(slot_size + kCanarySize + 2 * PageSize(),
                                  Max(alignment, 2 * kCacheLine)) +
                        stagger;
    return {stride, alignment, stride};
  }
  const uptr slab_size =
      SmallestRequest(class_id) <= 4 * kKiB ? 64 * kKiB : 256 * kKiB;
  return {slot_size + stagger, alignment, PageSize() + slab_size};
}

static QuarantineShape Stage(uptr queue, uptr random) {
  return {static_cast<u32>(queue), static_cast<u32>(Min(random, kMaxChoices))};
}

Depths DepthsOf(uptr class_id) {
  const Options &o = options();
  const uptr slot_size = SlotSizeOf(class_id);
  const uptr request = SmallestRequest(class_id);
  Depths depths = {};
  const uptr choices = o.slot_choices;
  depths.choices =
      !o.randomize_slots
          ? 1
          : RoundUpToPowerOfTwo(request <= kKiB ? choices
                                                : Max<uptr>(4, choices / 8));
  depths.batch = slot_size > kMaxShortSlot    ? 1
                 : slot_size > kMaxNarrowSlot ? 4
                 : slot_size > 256            ? 16
                 : slot_size > 128            ? 32
                 : slot_size > 64             ? 64
                                              : kMaxBatch;

  const uptr counted_size = Max<uptr>(request, 64);
  // An aligned request may be a whole alignment smaller than its slot, and so
  // be owed a longer wait. The default ring's extra length covers that.
  const uptr aligned_request =
      slot_size > kMaxNarrowSlot
          ? request
          : Min(request,
                slot_size - Min(slot_size & -slot_size, slot_size / 2));
  const uptr least = DivideRoundingUp(
      o.thread_local_quarantine_size_kb * kKiB,
      o.deep_quarantine ? Max(aligned_request, kMinAlignment) : counted_size);
  // A ring holds 1.5 times `least`, plus two batches but at most 64. The draw
  // in malloc hides the order of reuse; without that draw, a random array has
  // to.
  const uptr ring = least + least / 2 + Min<uptr>(2 * depths.batch, 64);
  const uptr random = o.deep_quarantine    ? Max<uptr>(least, 2)
                      : !o.randomize_slots ? Max<uptr>(least / 2, 2)
                                           : 0;
  if (least)
    depths.thread_stage =
        random ? Stage(least + depths.batch, random) : Stage(ring, 0);

  constexpr uptr kShares = 50;  // About as many classes are always in use.
  const uptr share = (o.quarantine_size_kb * kKiB + kShares - 1) / kShares;
  depths.uses_both_stages = o.scan_before_reuse || !least ||
                            share > o.thread_local_quarantine_size_kb * kKiB;
  const uptr queue = depths.uses_both_stages
                         ? DivideRoundingUp(share, counted_size)
                         : share / counted_size;
  // Behind a ring, the bin leaves the hiding to malloc's draw too. Its queue
  // then has the array's places.
  const uptr array = Max<uptr>(2, queue / 8);
  if (queue)
    depths.process_stage = random || depths.uses_both_stages
                               ? Stage(queue, array)
                               : Stage(queue + array, 0);
  // The scan has to know of a freed slot soon, so the bin does all the waiting.
  // The wait for a scan comes on top, so a queue of `least` is enough.
  if (o.scan_before_reuse) {
    if (least)
      depths.process_stage =
          Stage(Max(queue, least), depths.thread_stage.random_length);
    depths.thread_stage = {};
  }
  return depths;
}

}  // namespace __hardened
