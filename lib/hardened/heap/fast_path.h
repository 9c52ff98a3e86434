// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// malloc and free in the usual case: a narrow slot, a cache that the thread
// owns, and every defence on. There is no lock, no system call and no test of
// an option here. For anything else these change nothing and return false, and
// the caller takes the general path, which also makes the reports.

#ifndef HARDENED_HEAP_FAST_PATH_H
#define HARDENED_HEAP_FAST_PATH_H

#include "heap/cache_registry.h"
#include "heap/canary.h"
#include "heap/errors.h"

namespace __hardened {

// The block is zeroed.
ALWAYS_INLINE bool AllocateQuickly(uptr size, Family family, uptr partition,
                                   Call call, void **pointer) {
  Cache *cache = owned_cache;
  if (UNLIKELY(!cache || size - 1 >= kMaxNarrowSlot - kCanarySize))
    return false;
  const uptr class_id = ClassOf(size);
  const uptr bin = BinIndex(partition, class_id);
  const uptr slot_size = size_classes[class_id].slot_size;
  if (UNLIKELY(slot_size > cache->fast_limit.Load() || !cache->CanTake(bin)))
    return false;

  // The slot was drawn at random, after its quarantine.
  const ReadySlot slot = cache->Take(bin);
  const StateWord word(slot.state, StateWidth(kMaxNarrowSlot));
  cache->live_bytes.AddUnshared(size);
  // No write after free, and no old data.
  if (UNLIKELY(!SlotIsZero(slot.address, slot_size - kCanarySize)))
    ReportDirtySlot(slot.address, word.Load(), call);
  word.Store(BlockState::Live(family, size, 0));
  *pointer = At<void>(slot.address);
  return true;
}

ALWAYS_INLINE bool DeallocateQuickly(void *pointer, const Claim &claim,
                                     Call call) {
  const uptr address = AddressOf(pointer);
  Cache *cache = owned_cache;
  if (UNLIKELY(!cache))  // As it always is while the metadata is sealed.
    return false;
  const Extent *extent = FindExtent(address);
  if (UNLIKELY(!extent))
    return false;
  const uptr slot_size = extent->narrow_size, bin = extent->bin;
  if (UNLIKELY(slot_size > cache->fast_limit.Load()))
    return false;

  // The start of a slot,
  SlotPlace place;
  if (UNLIKELY(!FindSlot(*extent, slot_size, address, &place) || place.offset))
    return false;
  // live, and freed by the right function with the right size,
  const StateWord word = StateOf(*extent, place, StateWidth(kMaxNarrowSlot));
  const BlockState state = word.Load();
  if (UNLIKELY(!state.IsLiveAndUnaligned(claim.family) ||
               (claim.has_size && claim.size != state.size()) ||
               !cache->CanPut(bin)))
    return false;
  // by this thread alone.
  if (UNLIKELY(!word.Replace(state, state.Freed())))
    return false;
  // No overflow and no underflow.
  if (UNLIKELY(DamageAround(*extent, address, state.size(), slot_size)))
    ReportDamageAround(address, state.size(), call);
  // The slot waits in quarantine, and its contents go.
  cache->Put(bin, {place.slab, place.slot});
  cache->live_bytes.AddUnshared(-state.size());
  ZeroSlot(address, slot_size - kCanarySize);
  return true;
}

}  // namespace __hardened

#endif  // HARDENED_HEAP_FAST_PATH_H
