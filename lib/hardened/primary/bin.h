// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The free slots of one class and partition in one arena, and the process-wide
// stage of their quarantine.
//
//   slots that a cache gives up -> quarantine -> bitmaps of slabs -> a cache
//
// Slots leave the bitmaps one slab at a time and in address order; the draw is
// the cache's. Under scan_before_reuse, a freed slot is held as well as
// quarantined, and only a scan sends it on to the bitmap.
//
// The bitmaps are right after each single store, or at worst lack a free slot.
// The lists and counts can be worked out from them, as Mend does after a fork.

#pragma once

#include "platform/list.h"
#include "platform/mutex.h"
#include "primary/slab_store.h"
#include "quarantine/quarantine.h"

namespace __hardened {

struct BinStats {
  uptr live_blocks, live_bytes;
  uptr cached_blocks;  // Waiting to be drawn.
  uptr quarantined_blocks;
  uptr open_bytes, released_bytes;

  bool is_empty() const {
    return !live_blocks && !quarantined_blocks && !open_bytes &&
           !released_bytes;
  }
};

// Methods are called through a LockedBin, unless they say otherwise. `random`
// is the caller's generator.
class alignas(kCacheLine) Bin {
 public:
  // Null if memory is short.
  static Bin *Create(uptr arena, uptr index);

  // Takes up to `count` slots, in address order. Fewer means that memory is
  // short.
  uptr Take(SlotRef *refs, uptr count, Random *random);
  // For a slot that Take has marked as unprepared.
  void Prepare(Slot slot);

  // Takes SlotRef words, oldest first, and overwrites them. With a null
  // `random`, the slots skip the quarantine and go straight to the bitmaps.
  void Give(u64 *words, uptr count, Random *random);

  // The slab that has been idle, sparse or partial for longest, or null.
  Slab *Oldest(SlabUse use) { return ListOf(use).front(); }
  // Closes an idle slab, or gives back the free pages of another. Returns the
  // bytes that have left memory.
  uptr Release(Slab *slab);
  // Calls Release for every partial, sparse and idle slab. Returns whether that
  // gave any memory back.
  bool Trim();
  // Unmaps the extents that have no open slab.
  void RetireExtents();

  // While a scan reads the slabs without the lock, none may be closed.
  bool is_being_scanned() const { return scanned_in_ == Generation(); }
  void SetScanned(bool is_scanned) {
    scanned_in_ = is_scanned ? Generation() : 0;
  }
  // Keeps the running scan from releasing the slots in quarantine.
  void KeepQuarantined();
  // Moves the slab's unreached slots to its bitmap. If a quarter of its slots
  // are pinned, gives back the pages that hold only free or held slots.
  void ReleaseUnreached(Slab *slab);

  void PopulateSlabs() const;
  void AddStats(BinStats *stats) const;
  const SlabStore &store() const { return store_; }

  // The rest needs no lock.

  // Visits every slab with no lock held, while other threads go on using the
  // bin. The caller keeps slabs from being closed, as by SetScanned.
  template <typename Visitor>
  void VisitSlabs(Visitor visit);

  bool HasSpareSlabs() const { return spare_slabs_.Load(); }
  // Bytes of slots that have come back since the last Trim, less those taken.
  uptr returned_bytes() const { return returned_bytes_.Load(); }
  uptr class_id() const { return store_.class_id(); }

  Atomic<Bin *> next_in_process;

 private:
  friend class LockedBin;

  List<Slab> &ListOf(SlabUse use) { return lists_[static_cast<uptr>(use) - 1]; }
  void SetUse(Slab *slab, SlabUse use);
  Slab *OpenSlab(Random *random);
  Slab *NextSlab(Random *random);
  uptr TakeFrom(Slab *slab, SlotRef *refs, uptr count);
  void AddPages(Slab *slab, u64 pages, bool prefault);
  void CountFree(Slab *slab, uptr count);
  void Mend();

  Mutex mutex_;
  u32 scanned_in_;           // A generation, or 0.
  Atomic<u32> spare_slabs_;  // Sparse or idle.
  bool last_open_failed_;    // If so, OpenSlab retries a closed slab.
  Atomic<uptr> returned_bytes_;
  uptr slot_size_;
  uptr prepared_bytes_;
  Quarantine quarantine_;
  List<Slab> lists_[5];  // Oldest first.
  SlabStore store_;
};

class LockedBin {
 public:
  explicit LockedBin(Bin *bin)
      : bin_(bin), lock_(&bin->mutex_, [bin] { bin->Mend(); }) {}
  Bin *operator->() const { return bin_; }

 private:
  Bin *bin_;
  ScopedLock lock_;
};

template <typename Visitor>
void Bin::VisitSlabs(Visitor visit) {
  const Extent *extent = LockedBin(this)->store_.first_extent();
  for (; extent; extent = extent->next) {
    const uptr cells = (LockedBin(this), extent->cells_started);
    for (uptr cell = 0; cell < cells; ++cell)
      visit(SlabAt(*extent, cell));
  }
}

}  // namespace __hardened
