// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/slow_path.h"

#include "block/origins.h"
#include "block/partitions.h"
#include "block/tags.h"
#include "cache/cache_registry.h"
#include "errors/errors.h"
#include "heap/allocator.h"
#include "heap/limits.h"
#include "heap/upkeep.h"
#include "primary/primary.h"
#include "secondary/large_pages.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

// The slots for size 0 are aligned to 16 bytes only.
bool IsSmall(const Request &request) {
  return request.size <= kMaxSmallSize &&
         request.alignment <=
             (request.size ? kMaxSmallAlignment : kMinAlignment);
}

// What a call may use. Each call starts with kCacheOnly. If the cache needs its
// bin, the call counts itself in at the gate and tries again.
enum Reach { kCacheOnly, kBinOrSample, kBin };

void *AllocateSmall(const Request &request, Reach reach, Call call) {
  const uptr class_id =
      request.size ? ClassOf(request.size, request.alignment) : 0;
  const uptr bin = BinIndex(request.partition, class_id);
  SlotRef ref(0);
  Draw tag_draw = 0;
  bool has_turn = false;
  {
    const ScopedCache cache(SlotSizeOf(class_id) > kMaxShortSlot);
    if (LIKELY(cache->CanTake(bin)) || reach == kBin ||
        (reach == kBinOrSample && !cache->IsTimeToSample())) {
      if (!cache->CanTake(bin) && !cache->Refill(bin))
        return nullptr;
      ref = cache->Take(bin);
      cache->live_bytes.AddUnshared(request.size);
      if (IsTagging())
        tag_draw = *cache->random.Draws(1);
      has_turn = cache->TakeTurnForUpkeep();
    }
  }
  if (UNLIKELY(!ref.word())) {
    const ScopedEntry entry;
    if (reach == kCacheOnly)
      return AllocateSmall(request, options().sample_rate ? kBinOrSample : kBin,
                           call);
    const LargeBlock *sampled =
        MayBeSampled(bin) ? AllocateSampled(request) : nullptr;
    return sampled ? At<void>(sampled->address())
                   : AllocateSmall(request, kBin, call);
  }
  const BlockState state = StateFor(request, class_id);
  uptr pointer = ref.slot().address();
  if (LIKELY(request.size))
    HandOut(ref, state, request.zeroed, call);
  else
    ref.slot().word().Store(state);
  if (IsTagging() && request.size)
    pointer = TagNewBlock(ref.slot(), request.size, tag_draw);
  if (has_turn || UpkeepIsPending())
    DoUpkeep();
  return At<void>(pointer);
}

void *AllocateOnce(const Request &request, bool frugal, Call call) {
  // A small block is live before it is tagged; the gate must not close between.
  const ScopedEntry entry(IsSmall(request) && !IsTagging()
                              ? ScopedEntry::kNotNeeded
                              : ScopedEntry::kWaits);
  if (IsSmall(request))
    return AllocateSmall(request, kCacheOnly, call);
  const LargeBlock *block = AllocateLarge(request, frugal);
  DoUpkeep();
  return block ? At<void>(block->address()) : nullptr;
}

// A mismatch passes if its option is off. free accepts any alignment, but
// delete must name the block's. Naming none matches any up to 16 bytes.
bool IsAcceptable(const Claim &claim, const Block &block) {
  const Family family = block.state.family();
  // Another family's size means something else, so it is not compared.
  if (claim.family != family)
    return !options().dealloc_type_mismatch;
  if (!options().delete_size_mismatch)
    return true;
  if (claim.has_size && claim.size != block.size())
    return false;
  return (!claim.has_alignment && family == Family::kMalloc) ||
         claim.alignment == block.alignment() ||
         (!(claim.alignment && block.alignment()) &&
          Max(claim.alignment, block.alignment()) <= kMinAlignment);
}

// Returns false, changing nothing, under kCacheOnly if the lane needs MakeRoom.
ALWAYS_INLINE bool PutInCache(Slot slot, uptr size, Reach reach,
                              bool *has_turn) {
  const uptr bin = slot.extent->bin;
  const ScopedCache cache(slot.extent->capacity > kMaxShortSize);
  if (UNLIKELY(!cache->CanPut(bin)) && reach == kCacheOnly)
    return false;
  cache->live_bytes.AddUnshared(-size);
  // Without memory for a lane the slot could not wait, so it is lost.
  if (LIKELY(cache->CanPut(bin) || cache->MakeRoom(bin)))
    cache->Put(bin, SlotRef(slot));
  *has_turn = cache->TakeTurnForUpkeep();
  return true;
}

void ReleaseSlot(Slot slot, BlockState state) {
  Wipe(*slot.extent, slot.address(), state.size());
  if (IsTagging())
    SetMemoryTags(slot.address(), state.size());
  slot.word().Store(state.Freed());
  bool has_turn;
  if (UNLIKELY(!PutInCache(slot, state.size(), kCacheOnly, &has_turn))) {
    const ScopedEntry entry;
    PutInCache(slot, state.size(), kBin, &has_turn);
  }
  if (has_turn || UpkeepIsPending())
    DoUpkeep();
}

}  // namespace

void *FinishHandOut(SlotRef ref, BlockState state, bool zeroed, Call call) {
  const Slot slot = ref.slot();
  const Extent &extent = *slot.extent;
  if (UNLIKELY(ref.is_unprepared())) {
    const ScopedEntry entry;
    LockedBin(GetBin(extent.arena, extent.bin))->Prepare(slot);
  }
  const uptr address = slot.address();
  const uptr guarded = GuardedSize(extent, state.size());
  const StateWord word = slot.word();
  // Reading a wide slot that was never used would fault its pages in twice.
  const uptr old_size =
      extent.is_narrow() ? extent.capacity : word.Load().size();
  if (LIKELY(old_size && options().check_write_after_free)) {
    if (UNLIKELY(!IsZero(address, Max(guarded, old_size))))
      ReportDirtySlot(address, word.Load(), call);
  } else if (old_size && (zeroed || options().zero_on_allocation)) {
    ZeroSparsely(address, guarded);
  } else if (old_size) {
    ZeroSparsely(address + guarded - 8, 8);  // The slack, which free checks.
  }
  word.Store(state);
  return At<void>(address);
}

void FreeAnySlot(void *pointer, const Claim &claim, Call call, Slot slot) {
  if (UNLIKELY(!FreeSlot<false>(slot, AddressOf(pointer), claim, owned_cache)))
    DeallocateSlowly(pointer, claim, call);
  if (UNLIKELY(options().scan_before_reuse))
    ClearDeadFrames();
}

bool IsWithinLimits(uptr size, uptr added, Call call) {
  const u64 most_mb = options().max_allocation_size_mb;
  const uptr most = most_mb ? Min<u64>(most_mb * kMiB, kMaxAllocationSize)
                            : kMaxAllocationSize;
  if (UNLIKELY(size > most)) {
    if (!options().allocator_may_return_null)
      ReportTooBig(size, most, call);
    return false;
  }
  return LIKELY(!HasRssLimit()) || !added || RssAllows(added, call);
}

void *TryAllocate(const Request &request, Call call) {
  return AllocateOnce(request, false, call);
}

HARDENED_COLD void *AllocateUnderPressure(const Request &request, Call call) {
  MakeRoomFor(request.size + request.alignment);
  void *pointer = AllocateOnce(request, false, call);
  if (!pointer)
    pointer = AllocateOnce(request, true, call);
  if (!pointer && !options().allocator_may_return_null)
    ReportOutOfMemory(request.size, call);
  return pointer;
}

void *AllocateSlowly(const Request &request, Call call) {
  const InsideHeap inside;
  PassGate();
  if (UNLIKELY(request.alignment > kMaxAlignment)) {
    if (!options().allocator_may_return_null)
      ReportTooBig(request.alignment, kMaxAlignment, call);
    return nullptr;
  }
  if (!IsWithinLimits(request.size, request.size + kMinAlignment, call))
    return nullptr;
  void *pointer = TryAllocate(request, call);
  if (UNLIKELY(!pointer))
    pointer = AllocateUnderPressure(request, call);
  NoteAllocated(pointer, call);
  return pointer;
}

ALWAYS_INLINE static bool IsLiveAt(const Block &block, const void *pointer) {
  return LIKELY(PointerTo(block) == AddressOf(pointer) &&
                block.state.is_live());
}

Block FindBlockToFree(const void *pointer, const Claim &claim, Call call) {
  const Block block = FindBlock(AddressOf(pointer));
  if (!IsLiveAt(block, pointer) || UNLIKELY(!IsAcceptable(claim, block)))
    ReportBadFree(AddressOf(pointer), block, claim, call);
  return block;
}

void CheckAndSeize(const Block &block, Call call, bool gives_up_end) {
  const uptr size = block.size();
  if (UNLIKELY(!block.word.Replace(block.state, block.state.Seized())) ||
      // The record of a large block may have gone to another meanwhile.
      UNLIKELY(block.large && block.large->address() != block.begin))
    ReportRacingFree(block.begin, block.state, call);
  if (!size || !options().canaries)
    return;
  if (UNLIKELY(!block.large ? !HasIntactEdges(*block.extent, block.begin, size)
               : gives_up_end ? HasLargeDamageAtFree(*block.large, size)
                              : FindLargeDamage(*block.large, size) != 0))
    ReportDamageAround(block.begin, size, call);
}

void Release(const Block &block, Call call) {
  NoteFreed(block, call);
  if (!block.large)
    return ReleaseSlot(block.slot(), block.state);
  block.word.Store(block.state.Freed());
  DeallocateLarge(block.large, block.size());
  DoUpkeep();
}

void DeallocateSlowly(void *pointer, const Claim &claim, Call call) {
  const InsideHeap inside;
  PassGate();
  const Block block = FindBlockToFree(pointer, claim, call);
  const ScopedEntry entry(block.large ? ScopedEntry::kWaits
                                      : ScopedEntry::kNotNeeded);
  CheckAndSeize(block, call);
  Release(block, call);
}

uptr BlockSize(const void *pointer, Call call) {
  const InsideHeap inside;
  const Block block = FindBlock(AddressOf(pointer));
  if (!IsLiveAt(block, pointer))
    ReportNotLive(AddressOf(pointer), false, call);
  return block.size();
}

}  // namespace __hardened
