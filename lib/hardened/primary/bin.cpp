// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "primary/bin.h"

#include "memory/budget.h"
#include "memory/metadata.h"
#include "platform/copy.h"
#include "primary/primary.h"
#include "primary/slab_pages.h"

namespace __hardened {

Bin *Bin::Create(uptr arena, uptr index) {
  const QuarantineShape shape = DepthsOf(index % kNumClasses).process_stage;
  auto *bin = static_cast<Bin *>(AllocateMetadata(
      sizeof(Bin) + Quarantine::StorageWords(shape) * sizeof(u64)));
  if (!bin)
    return nullptr;
  bin->slot_size_ = SlotSizeOf(index % kNumClasses);
  bin->quarantine_.Init(shape, reinterpret_cast<u64 *>(bin + 1));
  bin->store_.Init(arena, index);
  return bin;
}

static bool IsSpare(SlabUse use) {
  return use == SlabUse::kSparse || use == SlabUse::kIdle;
}

void Bin::SetUse(Slab *slab, SlabUse use) {
  if (slab->use != SlabUse::kFull)
    ListOf(slab->use).Remove(slab);
  if (slab->use == SlabUse::kIdle)
    GetSlabTotals().idle_bytes.Subtract(slab->prepared_bytes());
  spare_slabs_.AddUnshared(IsSpare(use) - IsSpare(slab->use));
  KeepOrderForFork();
  slab->use = use;
  KeepOrderForFork();
  if (use != SlabUse::kFull)
    ListOf(use).PushBack(slab);
  if (use == SlabUse::kIdle)
    GetSlabTotals().idle_bytes.Add(slab->prepared_bytes());
}

// After a fork, rebuilds the lists and counts from the bitmaps. A slab that was
// being opened or closed has no free slot, and is lost.
HARDENED_COLD void Bin::Mend() {
  for (List<Slab> &list : lists_)
    list = {};
  spare_slabs_.Store(0);
  store_.ForEachSlab([this](Slab *slab) {
    SlabUse use = slab->use;
    if (use == SlabUse::kIdle)
      GetSlabTotals().idle_bytes.Subtract(slab->prepared_bytes());
    slab->free_words = slab->free_slots = slab->held_slots = 0;
    for (uptr i = 0; i < slab->bitmap_words(); ++i) {
      slab->free_words |= u64{slab->bitmap()[i] != 0} << i;
      slab->free_slots += __builtin_popcountll(slab->bitmap()[i]);
      if (options().scan_before_reuse)
        slab->held_slots += __builtin_popcountll(slab->held()[i]);
    }
    if (use != SlabUse::kClosed)
      use = !slab->free_slots    ? SlabUse::kFull
            : slab->used_slots() ? SlabUse::kPartial
                                 : SlabUse::kIdle;
    slab->use = SlabUse::kFull;
    SetUse(slab, use);
  });
}

// Prefers a new slab until more than `waiting` (32 by default) are closed. Then
// draws among the `waiting` oldest, so the one closed last always waits.
Slab *Bin::OpenSlab(Random *random) {
  const List<Slab> &closed = ListOf(SlabUse::kClosed);
  const uptr waiting = options().slab_quarantine_random_length;
  Slab *slab = closed.size() > waiting || last_open_failed_
                   ? nullptr
                   : store_.AddSlab(random);
  if (!slab && (slab = closed.front())) {
    const uptr choices = Min(closed.size(), Max<uptr>(waiting, 1));
    for (uptr skipped = random->Below(choices); skipped; --skipped)
      slab = slab->next;
    SetUse(slab, SlabUse::kFull);
  }
  last_open_failed_ = slab && !store_.Open(slab);
  if (!slab)
    return nullptr;
  if (last_open_failed_) {
    SetUse(slab, SlabUse::kClosed);
    return nullptr;
  }
  GetSlabTotals().open_bytes.Add(class_id() ? slab->size : 0);
  return slab;
}

// Prefers resident pages, and among them the fuller slabs so that the others
// can empty. The order is partial, sparse, idle, released, then closed or new.
Slab *Bin::NextSlab(Random *random) {
  Slab *slab = ListOf(SlabUse::kPartial).front();
  if (slab)
    return slab;
  for (uptr use = uptr(SlabUse::kSparse); !slab && use < uptr(SlabUse::kClosed);
       ++use)
    slab = ListOf(SlabUse(use)).back();
  if (!slab && !(slab = OpenSlab(random)))
    return nullptr;
  SetUse(slab, SlabUse::kPartial);
  slab->few_slots = slab->used_slots() / 2;
  return slab;
}

void Bin::AddPages(Slab *slab, u64 pages, bool prefault) {
  const uptr before = slab->prepared_bytes();
  PreparePages(slab, pages, prefault);
  prepared_bytes_ += slab->prepared_bytes() - before;
  GetSlabTotals().prepared_bytes.Add(slab->prepared_bytes() - before);
}

void Bin::Prepare(Slot slot) {
  Slab *slab = SlabOf(slot);
  const uptr number = slot.index - slab->first;
  AddPages(slab, PagesOf(*slab, number, number), false);
}

uptr Bin::TakeFrom(Slab *slab, SlotRef *refs, uptr count) {
  count = Min<uptr>(count, slab->free_slots);
  const u64 first_ref = SlotRef(slab->slot(0)).word();
  for (uptr taken = 0; taken < count;) {
    const uptr index = __builtin_ctzll(slab->free_words);
    u64 bits = slab->bitmap()[index];
    for (; bits && taken < count; bits &= bits - 1)
      refs[taken++] = SlotRef(first_ref + index * 64 + __builtin_ctzll(bits));
    slab->bitmap()[index] = bits;
    slab->free_words &= ~(u64{bits == 0} << index);
  }
  slab->free_slots -= count;
  if (!slab->free_slots)
    SetUse(slab, SlabUse::kFull);

  const uptr first = refs[0].word() - first_ref;
  const uptr last = refs[count - 1].word() - first_ref;
  slab->touched_slots = Max<uptr>(slab->touched_slots, last + 1);
  // Slots of size 0 have no canaries, and must not be touched.
  if (!class_id() || !(PagesOf(*slab, first, last) & ~slab->prepared_pages))
    return count;
  // A bin of slots up to 9 KiB that has prepared 16 KiB is likely to touch the
  // pages that follow, so it prefaults ahead by 1/8 of its prepared bytes. In
  // any other bin, each slot is prepared when it is drawn.
  if (slot_size_ <= kMaxShortSlot && prepared_bytes_ >= 16 * kKiB) {
    const uptr ahead = prepared_bytes_ / 8 / slot_size_;
    AddPages(slab,
             PagesOf(*slab, first, Min<uptr>(last + ahead, slab->slots - 1)),
             true);
    return count;
  }
  for (SlotRef *ref = refs; ref < refs + count; ++ref) {
    const uptr number = ref->word() - first_ref;
    if (PagesOf(*slab, number, number) & ~slab->prepared_pages)
      *ref = ref->Unprepared();
  }
  return count;
}

uptr Bin::Take(SlotRef *refs, uptr count, Random *random) {
  uptr taken = 0;
  for (Slab *slab; taken < count && (slab = NextSlab(random));)
    taken += TakeFrom(slab, refs + taken, count - taken);
  returned_bytes_.AddUnshared(-Min(returned_bytes(), taken * slot_size_));
  return taken;
}

ALWAYS_INLINE void Bin::CountFree(Slab *slab, uptr count) {
  if (UNLIKELY(slab->use == SlabUse::kFull))
    slab->few_slots = slab->slots / 4;
  if (UNLIKELY(slab->use == SlabUse::kFull || slab->use == SlabUse::kReleased))
    SetUse(slab, SlabUse::kPartial);
  slab->free_slots += count;
  if (UNLIKELY(slab->used_slots() <= slab->few_slots)) {
    SetUse(slab, slab->used_slots() ? SlabUse::kSparse : SlabUse::kIdle);
    slab->few_slots = 0;
    slab->since = CurrentTick();
  }
}

// Sets the bits of the first slot, and of those after it that share its slab,
// in the slab's bitmap of free or of held slots. Returns how many they are.
ALWAYS_INLINE static uptr MarkRun(Slab *slab, u64 *bitmap, const u64 *words,
                                  uptr count, u64 *changed_words) {
  const u64 first = SlotRef(slab->slot(0)).word(), slots = slab->slots;
  uptr done = 0;
  for (u64 number;
       done < count &&
       (number = SlotRef(words[done]).Prepared().word() - first) < slots;
       ++done) {
    bitmap[number / 64] |= u64{1} << number % 64;
    *changed_words |= u64{1} << number / 64;
  }
  return done;
}

void Bin::Give(u64 *words, uptr count, Random *random) {
  // Under the scan the slots are held. The quarantine then only tells
  // KeepQuarantined which of them have not had their least wait. It comes
  // first, so that a fork leaves no slot held that has skipped it.
  const bool holds = UNLIKELY(options().scan_before_reuse) && random;
  if (holds) {
    u64 copies[kMaxBatch];
    CopyBytes(AddressOf(copies), AddressOf(words), count * sizeof(u64));
    quarantine_.Exchange(copies, count, random);
  } else if (random) {
    count = quarantine_.Exchange(words, count, random);
  }
  KeepOrderForFork();
  for (uptr done = 0, run; done < count; done += run) {
    Slab *slab = SlabOf(SlotRef(words[done]).slot());
    u64 changed = 0;
    run = MarkRun(slab, holds ? slab->held() : slab->bitmap(), words + done,
                  count - done, &changed);
    if (holds) {
      slab->held_slots += run;
    } else {
      slab->free_words |= changed;
      CountFree(slab, run);
    }
  }
  if (holds)
    GetSlabTotals().newly_held_bytes.Add(count * slot_size_);
  else
    returned_bytes_.AddUnshared(count * slot_size_);
}

void Bin::KeepQuarantined() {
  quarantine_.ForEach([](u64 word) {
    const Slot slot = SlotRef(word).slot();
    Slab *slab = SlabOf(slot);
    const uptr number = slot.index - slab->first;
    slab->unreached()[number / 64] &= ~(u64{1} << number % 64);
  });
}

void Bin::ReleaseUnreached(Slab *slab) {
  u64 *held = slab->held(), *unreached = slab->unreached();
  uptr count = 0;
  for (uptr i = 0, words = slab->bitmap_words(); i < words; ++i) {
    const u64 bits = unreached[i];
    unreached[i] = 0;
    held[i] &= ~bits;
    KeepOrderForFork();
    slab->bitmap()[i] |= bits;
    slab->free_words |= u64{bits != 0} << i;
    count += __builtin_popcountll(bits);
  }
  slab->held_slots -= count;
  returned_bytes_.AddUnshared(count * slot_size_);
  if (count)
    CountFree(slab, count);
  if (slab->pinned_slots && 4 * slab->pinned_slots >= slab->slots &&
      slab->prepared_pages && slab->used_slots())
    Release(slab);
}

uptr Bin::Release(Slab *slab) {
  const uptr before = slab->prepared_bytes();
  if (slab->used_slots()) {
    if (slab->free_slots)
      SetUse(slab, SlabUse::kReleased);
    ReleaseFreePages(slab);
    slab->few_slots = slab->used_slots() / 4;
  } else {
    // A slab with a write after free stays open and in no list, for the report.
    SetUse(slab, SlabUse::kFull);
    if (!CheckFreeSlots(*slab))
      return 0;
    store_.Close(slab);
    SetUse(slab, SlabUse::kClosed);
    GetSlabTotals().open_bytes.Subtract(class_id() ? slab->size : 0);
  }
  const uptr released = before - slab->prepared_bytes();
  prepared_bytes_ -= Min(prepared_bytes_, released);
  GetSlabTotals().prepared_bytes.Subtract(released);
  return released;
}

bool Bin::Trim() {
  uptr released = 0;
  for (uptr use = uptr(SlabUse::kPartial);
       use < uptr(SlabUse::kReleased) && !is_being_scanned(); ++use) {
    while (Slab *slab = Oldest(SlabUse(use)))
      released += Release(slab);
  }
  if (slot_size_ > kMaxShortSlot)
    quarantine_.ForEach(
        [](u64 word) { DiscardInnerPages(SlotRef(word).slot()); });
  returned_bytes_.Store(0);
  return released;
}

void Bin::RetireExtents() {
  for (Extent *extent = store_.first_extent(); extent && !is_being_scanned();
       extent = extent->next) {
    const uptr cells = extent->cells_started;
    uptr closed = 0;
    while (closed < cells && SlabAt(*extent, closed)->use == SlabUse::kClosed)
      ++closed;
    if (closed < cells || !extent->is_mapped() || !store_.RetireExtent(extent))
      continue;
    for (uptr cell = 0; cell < cells; ++cell)
      SetUse(SlabAt(*extent, cell), SlabUse::kFull);
    last_open_failed_ = false;
  }
}

void Bin::PopulateSlabs() const {
  store_.ForEachSlab([](const Slab *slab) {
    if (slab->use != SlabUse::kClosed)
      Populate(slab->begin, slab->size);
  });
}

void Bin::AddStats(BinStats *stats) const {
  stats->quarantined_blocks += quarantine_.size();
  store_.ForEachSlab([this, stats](const Slab *slab) {
    if (class_id())
      (slab->use == SlabUse::kClosed ? stats->released_bytes
                                     : stats->open_bytes) += slab->size;
    for (uptr number = 0; number < slab->touched_slots; ++number) {
      const BlockState state = slab->slot(number).word().Load();
      stats->live_blocks += state.is_live();
      stats->live_bytes += state.is_live() ? state.size() : 0;
    }
  });
}

}  // namespace __hardened
