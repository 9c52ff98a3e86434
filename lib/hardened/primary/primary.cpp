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
    u64 owned[kMaxBatch];
    uptr owned_count = 0, other_count = 0;
    for (uptr i = 0; i < count; ++i) {
      const u64 word = words[i];
      if (LIKELY(SlotRef(word).slot().extent->arena == first->arena))
        owned[owned_count++] = word;
      else
        words[other_count++] = word;
    }
    LockedBin(GetBin(first->arena, first->bin))
        ->Give(owned, owned_count, random);
    count = other_count;
  }
}

Bin *FirstBin() { return state->first_bin.LoadAcquire(); }

SlabTotals &GetSlabTotals() { return state->totals; }

}  // namespace __hardened
