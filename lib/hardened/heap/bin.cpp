// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/bin.h"

#include "base/clock.h"
#include "base/metadata.h"
#include "base/options.h"
#include "heap/block.h"
#include "heap/canary.h"
#include "heap/idle_policy.h"

namespace __hardened {

Bin *Bin::Create(uptr index, SlabTotals *totals) {
  const SizeClass &c = size_classes[index % kNumClasses];
  auto *bin = static_cast<Bin *>(AllocateMetadata(
      sizeof(Bin) + c.choices * sizeof(ReadySlot) +
      Quarantine::StorageWords(c.process_stage) * sizeof(uptr)));
  if (!bin)
    return nullptr;
  bin->class_ = &c;
  bin->candidates_ = reinterpret_cast<ReadySlot *>(bin + 1);
  bin->quarantine_.Init(c.process_stage,
                        reinterpret_cast<uptr *>(bin->candidates_ + c.choices));
  bin->totals_ = totals;
  bin->store_.Init(bin, index);
  return bin;
}

void Bin::BecomeIdle(Slab *slab) {
  partial_.Remove(slab);
  idle_.PushBack(slab);
  slab->idle_since_ms = static_cast<u32>(NowMs());
  totals_->idle_bytes.Add(class_->slab_size);
}

void Bin::StopBeingIdle(Slab *slab) {
  idle_.Remove(slab);
  totals_->idle_bytes.Subtract(class_->slab_size);
}

ALWAYS_INLINE void Bin::MarkFree(Slab *slab, uptr slot) {
  slab->bitmap()[slot / 64] |= u64{1} << slot % 64;
  slab->free_words |= u64{1} << slot / 64;
  if (UNLIKELY(slab->free_slots++ == 0))
    partial_.PushBack(slab);
}

// One call costs less than a fault for each page. It is made only for slots so
// small that all their pages will be touched, and in step with the bin's size.
void Bin::PopulateUpTo(uptr end) {
  if (end <= populated_end_ || class_->slot_size > 2 * PageSize() ||
      !class_id())
    return;
  const uptr slab_begin = carving_->first_slot - class_->lead;
  const uptr used = (store_.open_slabs() - 1) * class_->slab_size +
                    (populated_end_ - slab_begin);
  const uptr next = Min(RoundUpToPage(end + Min(used / 16, 64 * kKiB)),
                        slab_begin + class_->slab_size);
  if (next - populated_end_ > PageSize())
    Populate(populated_end_, next - populated_end_);
  populated_end_ = next;
}

// Slots get their canaries only when they are needed, so that the rest of a
// slab stays out of memory.
bool Bin::Carve(uptr count, Random *random) {
  if (!carving_) {
    carving_ = store_.Open(random);
    if (!carving_)
      return false;
    totals_->open_bytes.Add(class_->slab_size);
    if (purged_lately_) {
      --purged_lately_;
      ++reused_slabs_;
    } else {
      NoteGrowth(class_->slab_size);
    }
    populated_end_ = carving_->first_slot - class_->lead;
  }
  Slab *slab = carving_;
  const bool with_canaries = options().canaries && class_id() != 0;
  const uptr first = slab->carved_slots;
  const uptr end = Min<uptr>(first + count, class_->slots);
  PopulateUpTo(slab->first_slot + end * class_->slot_size);
  if (with_canaries && first == 0)
    WriteCanary(*slab->extent, slab->first_slot);
  for (uptr slot = first; slot < end; ++slot) {
    if (with_canaries)
      WriteCanary(*slab->extent,
                  slab->first_slot + (slot + 1) * class_->slot_size);
    MarkFree(slab, slot);
  }
  slab->carved_slots = end;
  if (end == class_->slots)
    carving_ = nullptr;
  return true;
}

ALWAYS_INLINE uptr Bin::TakeFromSlab(Slab *slab, ReadySlot *slots, uptr count) {
  const uptr slot_size = class_->slot_size, width = StateWidth(slot_size);
  const uptr first_slot = slab->first_slot;
  const uptr states = slab->State(0).address();
  count = Min<uptr>(count, slab->free_slots);
  for (uptr taken = 0; taken < count;) {
    const uptr index = __builtin_ctzl(slab->free_words);
    u64 bits = slab->bitmap()[index];
    for (; bits && taken < count; bits &= bits - 1) {
      const uptr slot = index * 64 + __builtin_ctzl(bits);
      slots[taken++] = {first_slot + slot * slot_size, states + slot * width};
    }
    slab->bitmap()[index] = bits;
    slab->free_words &= ~(u64{bits == 0} << index);
  }
  slab->free_slots -= count;
  if (!slab->free_slots)
    partial_.Remove(slab);
  return count;
}

uptr Bin::TakeInOrder(ReadySlot *slots, uptr count, Random *random) {
  uptr taken = 0;
  while (taken < count) {
    if (Slab *slab = partial_.front()) {
      taken += TakeFromSlab(slab, slots + taken, count - taken);
    } else if (Slab *idle = idle_.back()) {
      StopBeingIdle(idle);
      partial_.PushBack(idle);
    } else if (!Carve(count - taken, random)) {
      break;
    }
  }
  return taken;
}

uptr Bin::DrawSlots(ReadySlot *slots, uptr count, Random *random) {
  // No slot is drawn from fewer than all the choices, even when memory is
  // short.
  const uptr choices = class_->choices;
  if (UNLIKELY(candidate_count_ < choices)) {
    candidate_count_ += TakeInOrder(candidates_ + candidate_count_,
                                    choices - candidate_count_, random);
    if (candidate_count_ < choices)
      return 0;
  }
  ReadySlot next[kMaxBatch];
  const uptr drawn = TakeInOrder(next, count, random);
  const Draw *draws = random->Draws(drawn);
  ReadySlot *const candidates = candidates_;
  for (uptr i = 0; i < drawn; ++i) {
    ReadySlot &chosen = candidates[Choose(draws[i], choices)];
    slots[drawn - 1 - i] = chosen;
    chosen = next[i];
  }
  return drawn;
}

void Bin::Free(uptr *slots, uptr count, Random *random) {
  count = quarantine_.Exchange(slots, count, random);
  for (uptr i = 0; i < count; ++i) {
    const FreedSlot freed(slots[i]);
    Slab *slab = freed.slab();
    MarkFree(slab, freed.slot());
    if (UNLIKELY(slab->free_slots == slab->carved_slots))
      BecomeIdle(slab);
  }
  if (UNLIKELY(idle_.size()))
    PurgeExcess();
}

void Bin::Undraw(const ReadySlot *slots, uptr count) {
  for (uptr i = 0; i < count; ++i) {
    const SlotPlace place = FindBlock(slots[i].address).place;
    MarkFree(place.slab, place.slot);
    if (place.slab->free_slots == place.slab->carved_slots)
      BecomeIdle(place.slab);
  }
  PurgeExcess();
}

void Bin::PurgeExcess() {
  while (idle_.size()) {
    const uptr idle = totals_->idle_bytes.Load();
    const uptr open = Max(idle, totals_->open_bytes.Load());
    if (idle <= IdleSlabAllowance(open - idle, idle_.size() <= reused_slabs_))
      return;
    Purge(idle_.front());
    ++purged_lately_;
    // The rest of the excess is in other bins, which upkeep can reach.
    if (!idle_.size())
      NoteGrowth(class_->slab_size);
  }
}

uptr Bin::MakeWay(uptr bytes) {
  uptr purged = 0;
  for (; purged < bytes && idle_.size() > reused_slabs_; ++purged_lately_) {
    Purge(idle_.front());
    purged += class_->slab_size;
  }
  return purged;
}

// Purging would destroy the evidence of a write after free.
bool Bin::CheckBeforePurge(Slab *slab) const {
  const uptr slot_size = class_->slot_size;
  const bool narrow = slot_size <= kMaxNarrowSlot;
  for (uptr slot = 0; slot < slab->carved_slots; ++slot) {
    const uptr address = slab->first_slot + slot * slot_size;
    const BlockState state = slab->State(slot).Load();
    if (state.was_never_used())
      continue;
    if (options().check_write_after_free &&
        !(narrow ? SlotIsZero(address, slot_size - kCanarySize)
                 : IsZero(address, state.size()))) {
      totals_->dirty_slot.Store(address);
      return false;
    }
    slab->State(slot).Store(state.Purged());
  }
  return true;
}

void Bin::Purge(Slab *slab) {
  StopBeingIdle(slab);
  if (slab == carving_)
    carving_ = nullptr;
  if (class_id() != 0 && !CheckBeforePurge(slab))
    return;
  Zero(AddressOf(slab->bitmap()), DivideRoundingUp(class_->slots, 64) * 8);
  slab->free_words = 0;
  slab->free_slots = slab->carved_slots = 0;
  store_.Close(slab);
  totals_->open_bytes.Subtract(class_->slab_size);
}

void Bin::ReleaseIdle(u64 age_ms) {
  const u32 now = static_cast<u32>(NowMs());
  uptr purged = 0;
  for (; idle_.size() && now - idle_.front()->idle_since_ms >= age_ms; ++purged)
    Purge(idle_.front());
  reused_slabs_ -= Min(reused_slabs_, purged);
  purged_lately_ /= 2;
}

bool Bin::Trim() {
  const uptr open_before = store_.open_slabs();
  Undraw(candidates_, candidate_count_);
  candidate_count_ = 0;
  ReleaseIdle(0);
  return store_.open_slabs() != open_before;
}

void Bin::AddStats(BinStats *stats) const {
  ForEachLiveBlock([stats](uptr, uptr size) {
    ++stats->live_blocks;
    stats->live_bytes += size;
  });
  stats->cached_blocks += candidate_count_;
  stats->quarantined_blocks += quarantine_.size();
  if (class_id() == 0)
    return;
  stats->open_bytes += store_.open_slabs() * class_->slab_size;
  stats->released_bytes += store_.closed_slabs() * class_->slab_size;
}

}  // namespace __hardened
