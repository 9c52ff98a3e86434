// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/primary.h"

#include "base/metadata.h"
#include "base/system.h"

namespace __hardened {
namespace {

struct State {
  Mutex mutex;  // For adding bins.
  Atomic<Bin *> first_bin;
  alignas(kCacheLine) SlabTotals totals;
};

HARDENED_FROZEN State *state;
HARDENED_FROZEN uptr arena_count;
HARDENED_FROZEN Atomic<Bin *> *bins;  // [arena_count][kNumBins]

HARDENED_COLD Bin *AddBin(Atomic<Bin *> *place, uptr index) {
  ScopedLock lock(&state->mutex);
  if (Bin *bin = place->Load())
    return bin;
  Bin *bin = Bin::Create(index, &state->totals);
  if (!bin)
    return nullptr;
  // If this thread holds every lock, it now holds this one too.
  ScopedLock bin_lock(bin->mutex());
  bin->next_in_process.Store(state->first_bin.Load());
  state->first_bin.StoreRelease(bin);
  place->StoreRelease(bin);
  return bin;
}

}  // namespace

void InitPrimary() {
  constexpr uptr kFewest = 4, kMost = 64;
  arena_count = Min(kMost, Max(kFewest, 2 * UsableCpus()));
  state = NewMetadataOrDie<State>();
  bins = NewMetadataOrDie<Atomic<Bin *>>(arena_count * kNumBins);
}

uptr ArenaCount() { return arena_count; }

Bin *GetBin(uptr arena, uptr bin_index) {
  Atomic<Bin *> *place = &bins[arena * kNumBins + bin_index];
  Bin *bin = place->LoadAcquire();
  return LIKELY(bin) ? bin : AddBin(place, bin_index);
}

void ReturnSlots(uptr *slots, uptr count, Random *random) {
  while (count) {
    Bin *owner = FreedSlot(slots[0]).slab()->owner;
    uptr owned = 1;
    while (owned < count && FreedSlot(slots[owned]).slab()->owner == owner)
      ++owned;
    // Usually that was all. Otherwise the others go behind the owner's, in
    // order.
    uptr others[kMaxBatch];
    uptr other_count = 0;
    for (uptr i = owned; i < count; ++i) {
      const uptr slot = slots[i];
      const bool is_owned = FreedSlot(slot).slab()->owner == owner;
      slots[owned] = others[other_count] = slot;
      owned += is_owned;
      other_count += !is_owned;
    }
    {
      ScopedLock lock(owner->mutex());
      owner->Free(slots, owned, random);
    }
    for (count = 0; count < other_count; ++count)
      slots[count] = others[count];
  }
}

Bin *FirstBin() { return state->first_bin.LoadAcquire(); }

SlabTotals &GetSlabTotals() { return state->totals; }

void ForEachPrimaryLock(LockVisitor visit, bool unlocking) {
  // No bin may be added during the walk.
  if (!unlocking)
    visit(&state->mutex);
  for (Bin *bin = FirstBin(); bin; bin = bin->next_in_process.LoadAcquire())
    visit(bin->mutex());
  if (unlocking)
    visit(&state->mutex);
}

}  // namespace __hardened
