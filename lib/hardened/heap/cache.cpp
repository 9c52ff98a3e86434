// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/cache.h"

#include "base/metadata.h"

namespace __hardened {

static const SizeClass &ClassOfBin(uptr bin) {
  return size_classes[bin % kNumClasses];
}

// Returns whether this cache keeps slots of the bin.
bool Cache::Prepare(uptr bin) {
  PerBin &b = bins_[bin];
  if (LIKELY(b.ready))
    return true;
  const SizeClass &c = ClassOfBin(bin);
  if (!c.batch)
    return false;
  auto *quarantine = static_cast<Quarantine *>(AllocateMetadata(
      sizeof(Quarantine) + (kPrefetched + c.batch) * sizeof(ReadySlot) +
      (c.batch + Quarantine::StorageWords(c.thread_stage)) * sizeof(uptr)));
  if (!quarantine)
    return false;
  b.ready = reinterpret_cast<ReadySlot *>(quarantine + 1) + kPrefetched;
  b.freed_end = reinterpret_cast<uptr *>(b.ready + c.batch) + c.batch;
  b.freed_room.Store(c.batch);
  quarantine->Init(c.thread_stage, b.freed_end);
  b.quarantine.StoreRelease(quarantine);
  return true;
}

bool Cache::AllocateSlowly(uptr bin, ReadySlot *slot) {
  went_to_arena_ = true;
  Bin *source = GetBin(arena, bin);
  if (!source)
    return false;
  const bool cached = Prepare(bin);
  ScopedLock lock(source->mutex());
  if (!cached)
    return source->DrawSlots(slot, 1, &random);
  PerBin &b = bins_[bin];
  b.ready_count.Store(
      source->DrawSlots(b.ready, ClassOfBin(bin).batch, &random));
  if (!CanTake(bin))
    return false;
  *slot = Take(bin);
  return true;
}

void Cache::Drain(uptr bin) {
  PerBin &b = bins_[bin];
  const uptr batch = ClassOfBin(bin).batch;
  uptr *freed = b.freed_end - batch;
  const uptr count = batch - b.freed_room.Load();
  b.freed_room.Store(batch);
  ReturnSlots(freed, b.quarantine.Load()->Exchange(freed, count, &random),
              &random);
}

void Cache::FreeSlowly(uptr bin, FreedSlot slot) {
  went_to_arena_ = true;
  if (!Prepare(bin)) {
    uptr word = slot.word();
    return ReturnSlots(&word, 1, &random);
  }
  Drain(bin);
  Put(bin, slot);
}

void Cache::Flush() {
  for (uptr bin = 0; bin < kNumBins; ++bin) {
    PerBin &b = bins_[bin];
    if (!b.ready)
      continue;
    Drain(bin);
    if (!CanTake(bin))
      continue;
    Bin *source = GetBin(arena, bin);
    ScopedLock lock(source->mutex());
    source->Undraw(b.ready, b.ready_count.Load());
    b.ready_count.Store(0);
  }
}

void Cache::AddStats(BinStats *stats) const {
  for (uptr bin = 0; bin < kNumBins; ++bin) {
    const PerBin &b = bins_[bin];
    const Quarantine *quarantine = b.quarantine.LoadAcquire();
    if (!quarantine)
      continue;
    BinStats &sum = stats[bin % kNumClasses];
    sum.cached_blocks += b.ready_count.Load();
    sum.quarantined_blocks +=
        quarantine->size() + ClassOfBin(bin).batch - b.freed_room.Load();
  }
}

}  // namespace __hardened
