// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// malloc, free and realloc in the usual case: a narrow slot, and a cache that
// the thread owns. There is no lock and no system call here. For anything else
// these change nothing and return false, and the caller takes the general path,
// which also makes the reports.

#ifndef HARDENED_HEAP_FAST_PATH_H
#define HARDENED_HEAP_FAST_PATH_H

#include "base/copy.h"
#include "base/libc.h"
#include "base/options.h"
#include "heap/allocator.h"
#include "heap/cache_registry.h"
#include "heap/canary.h"
#include "heap/class_choice.h"
#include "heap/errors.h"

namespace __hardened {

// The class of each narrow request, by (size + 7) / 16.
struct NarrowClasses {
  constexpr NarrowClasses() : of() {
    for (uptr unit = 0; unit < ARRAY_SIZE(of); ++unit) {
      of[unit].id = ClassOf(unit * kMinAlignment + kCanarySize);
      of[unit].slot_size = SlotSizeOf(of[unit].id);
    }
  }
  struct {
    u16 id, slot_size;
  } of[kMaxNarrowSlot / kMinAlignment];
};
HARDENED_HIDDEN inline constexpr NarrowClasses kNarrowClasses;

ALWAYS_INLINE auto NarrowClassOf(uptr size) {
  return kNarrowClasses.of[(size + kCanarySize - 1) / kMinAlignment];
}

// `request` has no alignment.
ALWAYS_INLINE bool AllocateQuickly(const Request &request, Call call,
                                   void **pointer) {
  Cache *cache = owned_cache;
  const uptr size = request.size;
  if (UNLIKELY(!cache || size - 1 >= kMaxNarrowSize))
    return false;
  const uptr bin = BinIndex(request.partition, NarrowClassOf(size).id);
  const uptr slot_size = NarrowClassOf(size).slot_size;
  if (UNLIKELY(slot_size > cache->fast_limit.Load() || !cache->CanTake(bin)))
    return false;

  // The slot was drawn at random, after its quarantine.
  const ReadySlot slot = cache->Take(bin, slot_size);
  const StateWord word(slot.state, StateWidth(kMaxNarrowSlot));
  cache->live_bytes.AddUnshared(size);
  // No write after free, and no old data.
  if (UNLIKELY(!options().check_write_after_free))
    TrustSlot(slot.address, slot_size, size, request.zeroed);
  else if (UNLIKELY(!SlotIsZero(slot.address, slot_size - kCanarySize)))
    ReportDirtySlot(slot.address, word.Load(), call);
  word.Store(BlockState::Live(request.family, size, 0));
  *pointer = At<void>(slot.address);
  return true;
}

// A live, narrow block that this thread may free through its own cache.
struct QuickBlock {
  Cache *cache;
  const Extent *extent;
  uptr address, slot_size;
  SlotPlace place;
  StateWord word;
  BlockState state{0};
};

ALWAYS_INLINE bool FindQuickly(void *pointer, Family family,
                               QuickBlock *block) {
  block->address = AddressOf(pointer);
  block->cache = owned_cache;
  if (UNLIKELY(!block->cache))  // As it always is while the metadata is sealed.
    return false;
  block->extent = FindExtent(block->address);
  if (UNLIKELY(!block->extent))
    return false;
  block->slot_size = block->extent->narrow_size;
  if (UNLIKELY(block->slot_size > block->cache->fast_limit.Load()))
    return false;
  // Let the canaries arrive together with the state.
  __builtin_prefetch(At<void>(block->address - kCanarySize));
  PrefetchForWrite(block->address + block->slot_size - 1);
  // The start of a slot, live, and of the right family.
  if (UNLIKELY(!FindSlot(*block->extent, block->slot_size, block->address,
                         &block->place) ||
               block->place.offset))
    return false;
  block->word =
      StateOf(*block->extent, block->place, StateWidth(kMaxNarrowSlot));
  block->state = block->word.Load();
  return LIKELY(block->state.IsLiveAndUnaligned(family));
}

// Fails if another thread has changed the state since it was read.
ALWAYS_INLINE bool ChangeState(const QuickBlock &block, BlockState state) {
  if (!NeverHadThreads())
    return LIKELY(block.word.Replace(block.state, state));
  block.word.Store(state);
  return true;
}

ALWAYS_INLINE void CheckCanaries(const QuickBlock &block, Call call) {
  if (LIKELY(options().canaries) &&
      UNLIKELY(DamageAround(*block.extent, block.address, block.state.size(),
                            block.slot_size)))
    ReportDamageAround(block.address, block.state.size(), call);
}

ALWAYS_INLINE bool DeallocateQuickly(void *pointer, const Claim &claim,
                                     Call call) {
  QuickBlock block;
  if (UNLIKELY(!FindQuickly(pointer, claim.family, &block)))
    return false;
  const uptr size = block.state.size(), bin = block.extent->bin;
  // Freed with the right size,
  if (UNLIKELY((claim.has_size && claim.size != size) ||
               !block.cache->CanPut(bin)))
    return false;
  // by this thread alone,
  if (!ChangeState(block, block.state.Freed()))
    return false;
  // with no overflow and no underflow.
  CheckCanaries(block, call);
  // The slot waits in quarantine, and its contents go.
  block.cache->Put(bin, RefTo(*block.extent, block.place));
  block.cache->live_bytes.AddUnshared(-size);
  if (LIKELY(options().zero_on_free))
    ZeroSlot(block.address, block.slot_size - kCanarySize);
  return true;
}

// `size` is not zero.
ALWAYS_INLINE bool ReallocateQuickly(void *pointer, uptr size, Call call,
                                     void **result) {
  QuickBlock block;
  if (UNLIKELY(size > kMaxNarrowSize ||
               !FindQuickly(pointer, Family::kMalloc, &block)))
    return false;
  const uptr old_size = block.state.size();
  if (!KeepsItsSlot(block.extent->bin % kNumClasses, old_size, size)) {
    if (GrowthOf(old_size, size) == Growth::kCreeping ||
        !AllocateQuickly(
            {size, Family::kMalloc, 0, block.extent->bin / kNumClasses}, call,
            result))
      return false;
    CopyBytes(AddressOf(*result), block.address, Min(size, old_size));
    constexpr Claim kFree = Claim::Plain(Family::kMalloc);
    if (UNLIKELY(!DeallocateQuickly(pointer, kFree, call)))
      Deallocate(pointer, kFree, call);
    return true;
  }
  if (!ChangeState(block, BlockState::Live(Family::kMalloc, size, 0)))
    return false;
  CheckCanaries(block, call);
  ZeroChangedPart(block.address, block.slot_size, old_size, size);
  block.cache->live_bytes.AddUnshared(size - old_size);
  *result = pointer;
  return true;
}

}  // namespace __hardened

#endif  // HARDENED_HEAP_FAST_PATH_H
