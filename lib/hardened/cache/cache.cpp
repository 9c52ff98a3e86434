// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "cache/cache.h"

#include "flags/options.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "platform/bytes.h"
#include "platform/copy.h"
#include "primary/primary.h"
#include "primary/slab_pages.h"
#include "random/entropy.h"

namespace __hardened {

// The part of a lane off the fast path. The ring and the stack follow it.
//
// Where options ask for more than a queue in the cache, the ring is only an
// inbox. MakeRoom empties a full inbox into `stage`, so Put never pushes a slot
// from the inbox onto the stack.
struct alignas(8) Cache::Rest {
  Quarantine stage;
  u32 batch;
  u32 last_use;       // A tick.
  uptr places_given;  // Ring places offered to Put since the last flush.
  s32 oldest;         // Lane::oldest, saved while a flush has zeroed it.
  bool has_inbox, uses_both_stages, is_flushed;
};

Cache::Rest *Cache::RestOf(const Lane &lane) {
  const uptr ring = lane.ring_length.LoadAcquire();
  return ring ? reinterpret_cast<Rest *>(lane.stack - ring) - 1 : nullptr;
}

// Opens the lane if it is new. Null if memory is short.
Cache::Rest *Cache::Use(uptr bin) {
  Lane &lane = lanes_[bin];
  Rest *rest = RestOf(lane);
  if (UNLIKELY(!rest)) {
    const Depths depths = DepthsOf(bin % kNumClasses);
    const bool has_inbox =
        depths.uses_both_stages || depths.thread_stage.random_length;
    const QuarantineShape stage =
        has_inbox ? depths.thread_stage : QuarantineShape{};
    const uptr ring =
        has_inbox ? depths.batch : depths.thread_stage.queue_length;
    const uptr capacity = depths.choices + 2 * depths.batch;
    rest = static_cast<Rest *>(AllocateMetadata(
        sizeof(Rest) +
        (ring + capacity + Quarantine::StorageWords(stage)) * sizeof(u64)));
    if (!rest)
      return nullptr;
    auto *words = reinterpret_cast<u64 *>(rest + 1);
    rest->stage.Init(stage, words + ring + capacity);
    rest->batch = depths.batch;
    rest->has_inbox = has_inbox;
    rest->uses_both_stages = depths.uses_both_stages;
    lane.stack = reinterpret_cast<Atomic<u64> *>(words + ring);
    lane.last_choice = depths.choices - 1;
    lane.capacity = capacity;
    lane.ring_length.StoreRelease(ring);
    lanes_end_.StoreRelease(Max(lanes_end_.Load(), bin + 1));
  }
  rest->last_use = CurrentTick();
  rest->is_flushed = false;
  has_turn_ = true;
  return rest;
}

void Cache::RenewDraws() {
  draws_left_ = sizeof(draws_);
  if (UNLIKELY(options().sample_rate)) {
    draws_left_ = Max<uptr>(1, Min(draws_left_, until_sample_));
    until_sample_ -= Min(until_sample_, draws_left_);
  }
  const uptr count = DivideRoundingUp(draws_left_, sizeof(Vector16));
  const uptr from =
      AddressOf(random.Draws(count * sizeof(Vector16) / sizeof(Draw)));
  for (uptr i = 0; i < count * sizeof(Vector16); i += sizeof(Vector16))
    StoreTo(AddressOf(draws_) + i, LoadVector(from + i));
  has_turn_ = true;
}

bool Cache::IsTimeToSample() {
  if (draws_left_ || until_sample_)
    return false;
  until_sample_ = random.Below(2 * options().sample_rate - 1);
  return true;
}

void Cache::HurryNextTurn() {
  constexpr uptr kFew = 8;
  until_sample_ += draws_left_ - Min(draws_left_, kFew);
  draws_left_ = Min(draws_left_, kFew);
}

void Cache::Reseed() {
  SeedGenerator(&random);
  draws_left_ = until_sample_ = 0;
  if (options().sample_rate)
    IsTimeToSample();  // Draws the first gap.
}

void Cache::ForgetLanes() { Zero(AddressOf(lanes_), sizeof(lanes_)); }

// Slots from a bin have long left the processor's cache. Fetching a batch takes
// little longer than fetching one, and saves lua and python 4% of their time.
static void PrefetchWithStates(const SlotRef *refs, uptr count) {
  const Slot first = refs[0].slot();
  const uptr stride = first.extent->stride;
  // Short slots that lie close together share their lines.
  const u64 others = refs[count - 1].word() - refs[0].word();
  if (stride <= 2 * kCacheLine && others < 2 * count) {
    Prefetch(first.address(), (others + 1) * stride + kCacheLine);
    return Prefetch(first.word().address(), 2 * others + kCacheLine);
  }
  const uptr capacity = first.extent->capacity;
  for (const SlotRef *ref = refs; ref < refs + count; ++ref) {
    const Slot slot = ref->slot();
    Prefetch(slot.address(), Min<uptr>(capacity, 512));
    Prefetch(slot.address() + capacity);
    Prefetch(slot.word().address());
  }
}

bool Cache::Refill(uptr bin) {
  if (!draws_left_)
    RenewDraws();
  if (CanTake(bin))
    return true;
  const Rest *rest = Use(bin);
  Bin *source = rest ? GetBin(arena, bin) : nullptr;
  // A draw always has all its choices, 16 by default for narrow slots. If
  // memory is too short for that, the refill fails.
  for (Lane &lane = lanes_[bin]; source && !CanTake(bin);) {
    const uptr count = lane.count.Load();
    SlotRef refs[kMaxBatch];
    const uptr wanted =
        Min(ARRAY_SIZE(refs), lane.last_choice + rest->batch - count);
    const uptr added = LockedBin(source)->Take(refs, wanted, &random);
    if (!added)
      break;
    // The new slots go beneath the old, with the lowest address uppermost. So
    // blocks that are allocated together lie close together.
    Atomic<u64> *const stack = lane.stack;
    MoveBytes(stack + added, stack, count * sizeof(u64));
    PrefetchWithStates(refs, added);
    for (uptr i = 0; i < added; ++i)
      stack[added - 1 - i].Store(refs[i].word());
    lane.count.Store(count + added);
  }
  return CanTake(bin);
}

void Cache::GiveBottomToBins(Lane *lane, uptr count) {
  // With both stages, these slots have passed the bin's quarantine (and any
  // scan) already, so they skip it.
  ReturnSlots(reinterpret_cast<u64 *>(lane->stack), count,
              RestOf(*lane)->uses_both_stages ? nullptr : &random);
  lane->count.AddUnshared(-count);
  MoveBytes(lane->stack, lane->stack + count, lane->count.Load() * sizeof(u64));
}

void Cache::EmptyInbox(uptr bin) {
  Lane &lane = lanes_[bin];
  Rest *rest = RestOf(lane);
  u64 words[kMaxBatch];
  uptr count = 0;
  for (Atomic<u64> *place = lane.stack - lane.ring_length.Load();
       place < lane.stack; ++place) {
    words[count] = place->Load();
    count += words[count] != 0;
    place->Store(0);
  }
  lane.oldest = 0;
  count = rest->stage.Exchange(words, count, &random);
  if (rest->uses_both_stages)
    return ReturnSlots(words, count, &random);
  if (lane.count.Load() + count > lane.capacity)
    GiveBottomToBins(&lane, rest->batch);
  for (uptr i = 0; i < count; ++i) {
    lane.stack[lane.count.Load()].Store(words[i]);
    lane.count.AddUnshared(1);
  }
}

bool Cache::MakeRoom(uptr bin) {
  Rest *rest = Use(bin);
  if (!rest)
    return false;
  Lane &lane = lanes_[bin];
  if (!lane.oldest) {
    if (rest->has_inbox)
      EmptyInbox(bin);
    lane.oldest = rest->oldest ? rest->oldest
                               : -static_cast<sptr>(lane.ring_length.Load());
    rest->oldest = 0;
    rest->places_given -= lane.oldest;
  }
  if (lane.count.Load() == lane.capacity)
    GiveBottomToBins(&lane, rest->batch);
  return true;
}

uptr Cache::Flush(uptr bin) {
  Lane &lane = lanes_[bin];
  Rest *rest = RestOf(lane);
  if (!rest)
    return 0;
  const bool has_long_slots = LongBytes(bin);
  if (rest->has_inbox)
    EmptyInbox(bin);
  for (uptr left; (left = lane.count.Load());)
    GiveBottomToBins(&lane, Min(left, kMaxBatch));
  uptr released = 0;
  if (has_long_slots) {
    const auto release = [&released](u64 word) {
      released += word ? DiscardInnerPages(SlotRef(word).slot()) : 0;
    };
    for (uptr i = 1; i <= lane.ring_length.Load(); ++i)
      release((lane.stack - i)->Load());
    rest->stage.ForEach(release);
  }
  // Sends the next free through MakeRoom, which notes that the lane is in use.
  if (lane.oldest)
    rest->oldest = static_cast<s32>(lane.oldest);
  lane.oldest = 0;
  rest->places_given = 0;
  rest->is_flushed = true;
  return released;
}

uptr Cache::LongBytes(uptr bin) const {
  const Rest *rest = RestOf(lanes_[bin]);
  const uptr slot_size = SlotSizeOf(bin % kNumClasses);
  return rest && slot_size > kMaxShortSlot
             ? (rest->places_given + lanes_[bin].oldest) * slot_size
             : 0;
}

bool Cache::LastUse(uptr bin, u32 *tick) const {
  const Rest *rest = RestOf(lanes_[bin]);
  *tick = rest ? rest->last_use : 0;
  return rest && !rest->is_flushed;
}

void Cache::AddStats(BinStats *stats) const {
  for (uptr bin = 0; bin < lanes_end(); ++bin) {
    // In a forked child, another thread may be in ForgetLanes.
    const uptr length = lanes_[bin].ring_length.LoadAcquire();
    const Atomic<u64> *stack =
        length ? __atomic_load_n(&lanes_[bin].stack, __ATOMIC_RELAXED)
               : nullptr;
    if (!stack)
      continue;
    BinStats &sum = stats[bin % kNumClasses];
    sum.cached_blocks += lanes_[bin].count.Load();
    sum.quarantined_blocks +=
        reinterpret_cast<const Rest *>(stack - length)[-1].stage.size();
    for (const Atomic<u64> *place = stack - length; place < stack; ++place)
      sum.quarantined_blocks += place->Load() != 0;
  }
}

}  // namespace __hardened
