// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "primary/primary.h"

#include "memory/metadata.h"
#include "platform/system.h"

namespace __hardened {
namespace {

struct State {
  Mutex mutex;  // For adding bins. A fork can at worst leave one unused.
  Atomic<Bin *> first_bin;
  alignas(kCacheLine) SlabTotals totals;
};

HARDENED_FROZEN State *state;
HARDENED_FROZEN uptr arena_count, cpu_count;
HARDENED_FROZEN Atomic<Bin *> *bins;  // [arena_count][kNumBins]

HARDENED_COLD Bin *AddBin(Atomic<Bin *> *place, uptr arena, uptr index) {
  ScopedLock lock(&state->mutex);
  if (Bin *bin = place->Load())
    return bin;
  Bin *bin = Bin::Create(arena, index);
  if (!bin)
    return nullptr;
  bin->next_in_process.Store(state->first_bin.Load());
  state->first_bin.StoreRelease(bin);
  place->StoreRelease(bin);
  return bin;
}

}  // namespace

HARDENED_COLD void InitPrimary() {
  constexpr uptr kFewest = 8, kMost = 64;
  cpu_count = UsableCpus();
  arena_count = Min(kMost, Max(kFewest, 4 * cpu_count));
  state = NewMetadataOrDie<State>();
  bins = NewMetadataOrDie<Atomic<Bin *>>(arena_count * kNumBins);
}

uptr CpuCount() { return cpu_count; }
uptr ArenaCount() { return arena_count; }

Bin *GetBin(uptr arena, uptr bin_index) {
  Atomic<Bin *> *place = &bins[arena * kNumBins + bin_index];
  Bin *bin = place->LoadAcquire();
  return LIKELY(bin) ? bin : AddBin(place, arena, bin_index);
}

uptr ReturnedBytes(uptr arena, uptr bin_index) {
  const Bin *bin = bins[arena * kNumBins + bin_index].LoadAcquire();
  return bin ? bin->returned_bytes() : 0;
}

void ReturnSlots(u64 *words, uptr count, Random *random) {
  while (count) {
    const Extent *first = SlotRef(words[0]).slot().extent;
    // The slots of other arenas, if there are any, wait for the next pass.
    const auto is_owned = [arena = first->arena](u64 word) {
      return SlotRef(word).slot().extent->arena == arena;
    };
    uptr owned = 1, other_count = 0;
    while (owned < count && is_owned(words[owned]))
      ++owned;
    u64 others[kMaxBatch];
    for (uptr i = owned; i < count; ++i)
      (is_owned(words[i]) ? words[owned++] : others[other_count++]) = words[i];
    LockedBin(GetBin(first->arena, first->bin))->Give(words, owned, random);
    for (count = 0; count < other_count; ++count)
      words[count] = others[count];
  }
}

Bin *FirstBin() { return state->first_bin.LoadAcquire(); }

SlabTotals &GetSlabTotals() { return state->totals; }

}  // namespace __hardened
