// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Puts extents into the address map of block/extent.h, and takes them out.
// Thread-safe.

#pragma once

#include "block/extent.h"

namespace __hardened {

void InitAddressMap();

// Null for memory that is not the heap's, and before start-up.
ALWAYS_INLINE Extent *FindExtent(uptr address) {
  Extent *extent = LIKELY(__atomic_load_n(&address_map.table, __ATOMIC_ACQUIRE))
                       ? ExtentNear(address)
                       : nullptr;
  return extent && extent->is_mapped() && extent->region.Holds(address)
             ? extent
             : nullptr;
}

// Whether the range shares no granule with an extent, nor with a retired one.
bool IsVacant(uptr begin, uptr size);

// Maps a region at a random, vacant place, and claims its granules. The caller
// then publishes it or gives it up.
bool PlaceRegion(Region *region, const Region::Shape &shape,
                 Accounting accounting);
// Fails, changing nothing, if the kernel is out of mappings.
bool GiveUpRegion(Region *region);

// Makes room in the map; fails if memory is short.
bool PrepareToPublish(const Region &region);
void Publish(Extent *extent);

// Unmaps an extent of large blocks. Fails as GiveUpRegion does.
bool Withdraw(Extent *extent);

// Unmaps an extent of slots. It keeps its granules, so that no other class gets
// its addresses, and it comes back at its old place or not at all.
bool Retire(Extent *extent);
bool Revive(Extent *extent, uptr slots_size);

// Bytes of address space in published extents.
uptr ReservedBytes();

}  // namespace __hardened
