// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/fast_path.h"

namespace __hardened {

void *FinishAllocation(ReadySlot slot, BlockState state, bool zeroed,
                       Call call) {
  const StateWord word(slot.state, StateWidth(kMaxNarrowSlot));
  const uptr capacity =
      NarrowClassOf(PaddedSize(state.size(), state.alignment())).capacity;
  if (!options().check_write_after_free)
    TrustSlot(slot.address, capacity + kCanarySize, state.size(), zeroed);
  else if (UNLIKELY(!SlotIsZero(slot.address, capacity)))
    ReportDirtySlot(slot.address, word.Load(), call);
  word.Store(state);
  return At<void>(slot.address);
}

}  // namespace __hardened
