// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/size_class.h"

#include "base/mapping.h"
#include "base/options.h"
#include "base/random.h"

namespace __hardened {

HARDENED_FROZEN SizeClass size_classes[kNumClasses] = {};

// The defences are promised by the size of a request, so each class gets what
// its smallest request is owed.
static uptr SmallestRequest(uptr class_id) {
  return class_id < 2 ? 1 : SlotSizeOf(class_id - 1) - kCanarySize + 1;
}

static void LayOutSlab(uptr class_id, SizeClass *c) {
  const uptr most =
      SmallestRequest(class_id) <= 4 * kKiB ? 64 * kKiB : 256 * kKiB;
  c->slot_size = SlotSizeOf(class_id);
  c->lead = Min<uptr>(c->slot_size & -c->slot_size, kMaxSmallAlignment);
  c->slots = (most - c->lead) / c->slot_size;
  c->slab_size = RoundUpToPage(c->lead + uptr{c->slots} * c->slot_size);
}

static QuarantineShape ShapeQuarantine(uptr bytes, uptr request, bool deep) {
  if (!bytes)
    return {};
  const uptr queue =
      DivideRoundingUp(bytes, Max(request, deep ? kMinAlignment : 64));
  const uptr random = Max<uptr>(2, deep ? queue : queue / 8);
  return {static_cast<u32>(queue), static_cast<u32>(Min(random, kMaxChoices))};
}

static void SetDepths(uptr class_id, SizeClass *c) {
  const Options &o = options();
  const uptr request = SmallestRequest(class_id);
  const uptr choices = o.slot_choices;
  c->choices = !o.randomize_slots ? 1
               : request <= kKiB  ? choices
                                  : Max<uptr>(4, choices / 8);
  c->thread_stage = ShapeQuarantine(o.thread_local_quarantine_size_kb * kKiB,
                                    request, o.deep_quarantine);
  c->process_stage = ShapeQuarantine(
      DivideRoundingUp(o.quarantine_size_kb * kKiB, kNumClasses), request,
      false);

  if (request <= 4 * kKiB) {
    c->batch = Min(kMaxBatch, Max<uptr>(4, 8 * kKiB / c->slot_size));
    return;
  }
  // Above that a lock costs little beside zeroing the block, and a cache for
  // each thread would cost much memory. The arena serves the longer wait.
  c->process_stage = {
      Max(c->process_stage.queue_length, c->thread_stage.queue_length),
      Max(c->process_stage.random_length, c->thread_stage.random_length)};
  c->thread_stage = {};
}

void InitSizeClasses() {
  for (uptr class_id = 0; class_id < kNumClasses; ++class_id) {
    LayOutSlab(class_id, &size_classes[class_id]);
    SetDepths(class_id, &size_classes[class_id]);
  }
}

}  // namespace __hardened
