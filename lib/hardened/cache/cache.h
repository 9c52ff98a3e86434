// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A cache is the whole steady state of malloc and free. For each bin it has a
// lane: a ring and a stack.
//
//   free -> ring, which is the wait -> stack -> draw among its top -> malloc
//
// The bin is reached only when the stack runs low or over. So a thread that
// frees what it allocates takes no lock and moves no batch.

#pragma once

#include "block/extent.h"
#include "platform/cpu.h"
#include "random/random.h"

namespace __hardened {

struct BinStats;

// One thread at a time may call the methods; the Atomic members may be read by
// any. Zero-filled memory is an empty cache.
class Cache {
 public:
  ALWAYS_INLINE bool CanTake(uptr bin) const {
    if (UNLIKELY(!draws_left_))
      return false;
    return LIKELY(lanes_[bin].count.LoadUnshared() > lanes_[bin].last_choice);
  }

  // Draws one of the slots at the top of the stack.
  ALWAYS_INLINE SlotRef Take(uptr bin) {
    Lane &lane = lanes_[bin];
    Atomic<u64> *const stack = lane.stack;
    const uptr top = lane.count.LoadUnshared() - 1;
    Atomic<u64> &drawn =
        stack[top - (draws_[--draws_left_] & lane.last_choice)];
    lane.count.Store(top);
    const SlotRef ref(drawn.Load());
    // The top slot fills the gap, and will be drawn soon. It has left the
    // processor's cache during its wait, so fetching it now saves php 6%.
    const SlotRef newest(stack[top].Load());
    drawn.Store(newest.word());
    Prefetch(newest.slot().address());
    Prefetch(newest.slot().address() + kCacheLine);
    Prefetch(newest.slot().address() + newest.slot().extent->capacity);
    return ref;
  }

  ALWAYS_INLINE bool CanPut(uptr bin) const {
    const Lane &lane = lanes_[bin];
    return LIKELY(lane.oldest) &&
           LIKELY(lane.count.LoadUnshared() < lane.capacity);
  }

  // The slot takes the place in the ring of the one that has waited longest,
  // which goes on the stack. Only later frees in its bin push a slot on.
  ALWAYS_INLINE void Put(uptr bin, SlotRef ref) {
    Lane &lane = lanes_[bin];
    Atomic<u64> *const stack = lane.stack;
    const uptr count = lane.count.LoadUnshared();
    Atomic<u64> &place = stack[lane.oldest++];
    const u64 leaving = place.Load();
    place.Store(ref.word());
    stack[count].Store(leaving);
    lane.count.Store(count + (leaving != 0));
  }

  // After Put, for a slot of more lines than Take fetches. Saves php 3%.
  ALWAYS_INLINE void PrefetchTop(uptr bin) const {
    const uptr count = lanes_[bin].count.LoadUnshared();
    if (UNLIKELY(!count))
      return;
    const Slot slot = SlotRef(lanes_[bin].stack[count - 1].Load()).slot();
    Prefetch(slot.address(), Min<uptr>(slot.extent->capacity, kKiB));
  }

  // These two make CanTake and CanPut true, and fail if memory is short.
  bool Refill(uptr bin);
  bool MakeRoom(uptr bin);

  // True about once in sample_rate allocations. RenewDraws makes the draws run
  // out at that allocation, so Take needs no counter of its own.
  bool IsTimeToSample();

  // Whether the caller should run upkeep: true once after each renewal of the
  // draws (256 allocations), and each time that a lane needs slow work.
  bool TakeTurnForUpkeep() {
    const bool has_turn = has_turn_;
    has_turn_ = false;
    return has_turn;
  }
  // Brings the next turn forward to at most 8 allocations from now.
  void HurryNextTurn();

  // For a new cache, and in a forked child.
  void Reseed();
  // For a cache that a thread was using at a fork. Its slots are lost.
  void ForgetLanes();

  // Gives a lane's stack back to the bins, and the inner pages of long slots to
  // the kernel. What is in quarantine stays there. Returns roughly the bytes
  // given to the kernel.
  uptr Flush(uptr bin);
  // Bytes that were freed in the lane since it was flushed, if its slots are
  // long; else 0.
  uptr LongBytes(uptr bin) const;
  // Gets the tick of the lane's last slow work; false if unused or flushed.
  bool LastUse(uptr bin, u32 *tick) const;
  uptr lanes_end() const { return lanes_end_.LoadAcquire(); }

  // Adds to `stats`, which has an element for each class.
  void AddStats(BinStats *stats) const;

  // While this equals GatePass(), the owner need not leave the fast path.
  u32 pass;
  // Bytes allocated less bytes freed through this cache, which may wrap round.
  Atomic<uptr> live_bytes;
  uptr arena;
  Random random;

 private:
  struct Rest;

  struct alignas(32) Lane {
    // The ring lies just below the stack. An empty place in it is 0, and other
    // threads may count those. They never read the stack.
    Atomic<u64> *stack;
    sptr oldest;  // A negative index into `stack`; 0 calls for MakeRoom.
    Atomic<u32> count;
    u32 capacity;             // Of the stack.
    u32 last_choice;          // The number of choices, less one.
    Atomic<u32> ring_length;  // 0 until the lane is open.
  };

  // Null until the lane is open.
  static Rest *RestOf(const Lane &lane);
  Rest *Use(uptr bin);
  void RenewDraws();
  void EmptyInbox(uptr bin);
  void GiveBottomToBins(Lane *lane, uptr count);

  uptr draws_left_;
  uptr until_sample_;  // Allocations, from when the draws run out.
  bool has_turn_;
  Atomic<uptr> lanes_end_;  // After the last lane that is open.
  u8 draws_[256];
  // Last, so that the lanes of unused partitions are never faulted in.
  Lane lanes_[kNumBins];
};

// The cache that this thread owns, or null. Always null under seal_metadata.
extern HARDENED_HIDDEN HARDENED_THREAD_LOCAL Cache *owned_cache;

}  // namespace __hardened
