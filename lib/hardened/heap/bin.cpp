// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/bin.h"

#include "base/metadata.h"
#include "base/options.h"
#include "base/vdso.h"
#include "heap/block.h"
#include "heap/canary.h"
#include "heap/idle_policy.h"

namespace __hardened {

static uptr MostRecent(const SizeClass &c) {
  return Max<uptr>(1, 4 * uptr{c.batch});
}

Bin *Bin::Create(uptr arena, uptr index, SlabTotals *totals) {
  const SizeClass &c = size_classes[index % kNumClasses];
  const uptr words =
      c.choices + MostRecent(c) + Quarantine::StorageWords(c.process_stage);
  auto *bin =
      static_cast<Bin *>(AllocateMetadata(sizeof(Bin) + words * sizeof(uptr)));
  if (!bin)
    return nullptr;
  bin->class_ = &c;
  bin->candidates_ = reinterpret_cast<uptr *>(bin + 1);
  bin->recent_ = bin->candidates_ + c.choices;
  bin->quarantine_.Init(c.process_stage, bin->recent_ + MostRecent(c));
  bin->totals_ = totals;
  bin->store_.Init(arena, index);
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

ALWAYS_INLINE void Bin::MarkFree(SlotRef ref) {
  Slab *slab = ref.slab();
  const uptr slot = ref.slot();
  slab->bitmap()[slot / 64] |= u64{1} << slot % 64;
  slab->free_words |= u64{1} << slot / 64;
  if (UNLIKELY(slab->free_slots++ == 0))
    partial_.PushBack(slab);
  if (UNLIKELY(slab->free_slots == slab->carved_slots))
    BecomeIdle(slab);
}

void Bin::MarkAllFree(const uptr *slots, u32 *count) {
  while (*count)
    MarkFree(SlotRef(slots[--*count]));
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
uptr Bin::Carve(uptr *slots, uptr count, Random *random) {
  if (!carving_) {
    carving_ = store_.Open(random);
    if (!carving_)
      return 0;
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
    *slots++ = SlotRef(slab, slot).word();
  }
  slab->carved_slots = end;
  if (end == class_->slots)
    carving_ = nullptr;
  return end - first;
}

ALWAYS_INLINE uptr Bin::TakeFromSlab(Slab *slab, uptr *slots, uptr count) {
  count = Min<uptr>(count, slab->free_slots);
  for (uptr taken = 0; taken < count;) {
    const uptr index = __builtin_ctzl(slab->free_words);
    u64 bits = slab->bitmap()[index];
    for (; bits && taken < count; bits &= bits - 1) {
      const uptr slot = index * 64 + __builtin_ctzl(bits);
      slots[taken++] = SlotRef(slab, slot).word();
    }
    slab->bitmap()[index] = bits;
    slab->free_words &= ~(u64{bits == 0} << index);
  }
  slab->free_slots -= count;
  if (!slab->free_slots)
    partial_.Remove(slab);
  return count;
}

uptr Bin::TakeInOrder(uptr *slots, uptr count, Random *random) {
  uptr taken = 0;
  while (taken < count) {
    if (Slab *slab = partial_.front()) {
      taken += TakeFromSlab(slab, slots + taken, count - taken);
    } else if (Slab *idle = idle_.back()) {
      StopBeingIdle(idle);
      partial_.PushBack(idle);
    } else if (const uptr carved =
                   Carve(slots + taken, count - taken, random)) {
      taken += carved;
    } else {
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
    MarkAllFree(recent_, &recent_count_);
    candidate_count_ += TakeInOrder(candidates_ + candidate_count_,
                                    choices - candidate_count_, random);
    if (candidate_count_ < choices)
      return 0;
  }
  // The next candidates are the top of the stack, which has room for a batch.
  if (recent_count_ < count)
    recent_count_ +=
        TakeInOrder(recent_ + recent_count_, count - recent_count_, random);
  const uptr drawn = Min<uptr>(count, recent_count_);
  recent_count_ -= drawn;

  const uptr *next = recent_ + recent_count_;
  uptr *const candidates = candidates_;
  const Draw *draws = random->Draws(drawn);
  const uptr slot_size = class_->slot_size, width = StateWidth(slot_size);
  const uptr states_offset = StatesOffset(class_->slots);
  for (uptr i = 0; i < drawn; ++i) {
    uptr &place = candidates[Choose(draws[i], choices)];
    const SlotRef chosen(place);
    place = next[i];
    slots[drawn - 1 - i] = {
        chosen.slab()->first_slot + chosen.slot() * slot_size,
        AddressOf(chosen.slab()) + states_offset + chosen.slot() * width};
  }
  return drawn;
}

void Bin::Free(uptr *slots, uptr count, Random *random) {
  count = quarantine_.Exchange(slots, count, random);
  if (class_->batch && recent_count_ + count <= MostRecent(*class_)) {
    uptr *__restrict top = recent_ + recent_count_;
    for (uptr i = 0; i < count; ++i)
      top[i] = slots[i];
    recent_count_ += count;
    return;
  }
  for (uptr i = 0; i < count; ++i)
    MarkFree(SlotRef(slots[i]));
  if (UNLIKELY(idle_.size()))
    PurgeExcess();
}

void Bin::Undraw(const ReadySlot *slots, uptr count) {
  for (uptr i = 0; i < count; ++i) {
    const SlotPlace place = FindBlock(slots[i].address).place;
    MarkFree({place.slab, place.slot});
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
  MarkAllFree(recent_, &recent_count_);
  const u32 now = static_cast<u32>(NowMs());
  uptr purged = 0;
  for (; idle_.size() && now - idle_.front()->idle_since_ms >= age_ms; ++purged)
    Purge(idle_.front());
  reused_slabs_ -= Min(reused_slabs_, purged);
  purged_lately_ /= 2;
}

bool Bin::Trim() {
  const uptr open_before = store_.open_slabs();
  MarkAllFree(candidates_, &candidate_count_);
  ReleaseIdle(0);
  return store_.open_slabs() != open_before;
}

void Bin::AddStats(BinStats *stats) const {
  ForEachLiveBlock([stats](uptr, uptr size) {
    ++stats->live_blocks;
    stats->live_bytes += size;
  });
  stats->cached_blocks += candidate_count_ + recent_count_;
  stats->quarantined_blocks += quarantine_.size();
  if (class_id() == 0)
    return;
  stats->open_bytes += store_.open_slabs() * class_->slab_size;
  stats->released_bytes += store_.closed_slabs() * class_->slab_size;
}

}  // namespace __hardened
