// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The pages of an open slab. A page is prepared, by writing its canaries, when
// a slot on it is first used; so unused pages are not faulted in. Pages that
// hold only free slots can be given back. They stay accessible, and are
// prepared again later. Functions that take a slab need the lock of its bin.

#pragma once

#include "primary/slab.h"

namespace __hardened {

// The bits of the pages that slots `first` to `last` and their canaries touch.
ALWAYS_INLINE u64 PagesOf(const Slab &slab, uptr first, uptr last) {
  const uptr begin = slab.slot(first).address() - kCanarySize - slab.begin;
  const uptr end =
      slab.slot(last).address() + slab.extent->capacity - slab.begin;
  const uptr shift = Log2(PageSize());
  return (u64{2} << (end >> shift)) - (u64{1} << (begin >> shift));
}

// Writes the canaries of those `pages` that are not prepared. With `prefault`
// it first asks for the pages in one call, which costs less than their faults.
void PreparePages(Slab *slab, u64 pages, bool prefault);

// Giving pages back would destroy the evidence of a write after free. So these
// three look for one first. If they find it, they stop and NoteDirtySlot.

// For a slab that is about to be closed. Returns whether it is clean.
bool CheckFreeSlots(const Slab &slab);
// Gives back the prepared pages that hold only free or held slots.
void ReleaseFreePages(Slab *slab);
// For a slot that the caller keeps in quarantine: gives back the pages that lie
// wholly in it, and so have no canary to lose. Returns their size.
uptr DiscardInnerPages(Slot slot);

// Whether a slot that is not live holds a non-zero byte where free wiped it.
bool WasWrittenAfterFree(Slot slot);

// Leaves the slot for upkeep to report once no lock is held: a report needs the
// loader's lock, whose holder may be waiting for a bin's.
void NoteDirtySlot(uptr address);

}  // namespace __hardened
