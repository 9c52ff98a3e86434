// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A local cache: for each bin, a batch of slots that are already drawn, a batch
// of freed ones, and the thread's stage of the quarantine. Slots go to and from
// the arenas only by the batch. A freed slot never returns to the drawn ones
// directly.

#ifndef HARDENED_HEAP_CACHE_H
#define HARDENED_HEAP_CACHE_H

#include "base/cpu.h"
#include "heap/primary.h"

namespace __hardened {

// One thread at a time may call the methods; the Atomic members may be read by
// any. Zero-filled memory is an empty cache.
class Cache {
 public:
  // The fast path: these need no lock. Call Take and Put only if Can... said
  // so.
  ALWAYS_INLINE bool CanTake(uptr bin) const {
    return bins_[bin].ready_count.Load();
  }
  ALWAYS_INLINE ReadySlot Take(uptr bin, uptr slot_size = 0) {
    PerBin &b = bins_[bin];
    const uptr count = b.ready_count.Load() - 1;
    b.ready_count.Store(count);
    // The check for zeros would otherwise wait for memory. At the bottom of the
    // stack this reads the spare entries before it.
    const ReadySlot &next = *(b.ready + count - kPrefetched);
    PrefetchForWrite(next.state);
    PrefetchForWrite(next.address);
    PrefetchForWrite(next.address + slot_size - 1);
    PrefetchForWrite(next.address + slot_size / 2);
    if (slot_size > 256) {
      for (uptr offset = kCacheLine; offset < slot_size;
           offset += 2 * kCacheLine) {
        PrefetchForWrite(next.address + offset);
        PrefetchForWrite(next.address + offset + kCacheLine);
      }
    }
    return b.ready[count];
  }
  ALWAYS_INLINE bool CanPut(uptr bin) const {
    return bins_[bin].freed_room.Load();
  }
  ALWAYS_INLINE void Put(uptr bin, SlotRef slot) {
    PerBin &b = bins_[bin];
    const uptr room = b.freed_room.Load();
    *(b.freed_end - room) = slot.word();
    b.freed_room.Store(room - 1);
  }

  enum Outcome { kSlot, kNoMemory, kSample };

  // For any bin. kSample gives no slot: it is this allocation's turn to be
  // sampled.
  ALWAYS_INLINE Outcome Allocate(uptr bin, bool may_sample, ReadySlot *slot) {
    if (UNLIKELY(!CanTake(bin)))
      return AllocateSlowly(bin, may_sample, slot);
    *slot = Take(bin);
    return kSlot;
  }
  ALWAYS_INLINE void Free(uptr bin, SlotRef slot) {
    if (UNLIKELY(!CanPut(bin)))
      return FreeSlowly(bin, slot);
    Put(bin, slot);
  }

  // Whether a batch has moved since the last call: the time to see to upkeep.
  bool TakeWentToArena() {
    if (LIKELY(!went_to_arena_))
      return false;
    went_to_arena_ = false;
    return true;
  }

  // Empties both batches of every bin. The quarantine keeps what it must.
  void Flush();

  // Adds to `stats`, which has an element for each class.
  void AddStats(BinStats *stats) const;

  // The fast path serves slots up to this size. 0 also makes the owner's next
  // call consult the registry.
  Atomic<uptr> fast_limit;
  // Bytes allocated less bytes freed through this cache, modulo 2^64.
  Atomic<uptr> live_bytes;
  uptr arena;
  Random random;

 private:
  static constexpr uptr kPrefetched = 2;

  // What the fast path does not need.
  struct Rest {
    Quarantine quarantine;
    uptr slots_until_sample;
  };

  struct PerBin {
    Atomic<u32> ready_count;
    Atomic<u32> freed_room;
    ReadySlot *ready;  // Null until the bin is used.
    uptr *freed_end;
    Atomic<Rest *> rest;
  };

  bool Prepare(uptr bin);
  uptr DrawSampleGap();
  Outcome AllocateSlowly(uptr bin, bool may_sample, ReadySlot *slot);
  void FreeSlowly(uptr bin, SlotRef slot);
  void Drain(uptr bin);

  bool went_to_arena_;
  // Last, so that unused partitions stay out of memory.
  alignas(32) PerBin bins_[kNumBins];
};

}  // namespace __hardened

#endif  // HARDENED_HEAP_CACHE_H
