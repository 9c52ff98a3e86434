// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The slabs of one bin, as memory: it maps extents, cuts their grids into
// slabs, and opens and closes those. Not thread-safe.

#pragma once

#include "primary/slab.h"
#include "random/random.h"

namespace __hardened {

class SlabStore {
 public:
  void Init(uptr arena, uptr bin_index);

  // The record of a slab that was never open; null if memory is short.
  Slab *AddSlab(Random *random);

  // Makes a slab accessible, with all its slots free. Fails if memory is short.
  bool Open(Slab *slab);
  // Gives its pages back, and makes it inaccessible.
  void Close(Slab *slab);

  // Unmaps an extent whose slabs are all closed, and forgets them.
  bool RetireExtent(Extent *extent);

  // The list goes on through Extent::next, and only ever grows. A retired
  // extent stays in it, with no cell started.
  Extent *first_extent() const { return first_; }

  // Visits every slab, open or not.
  template <typename Visitor>
  void ForEachSlab(Visitor visit) const {
    for (Extent *extent = first_; extent; extent = extent->next) {
      for (uptr cell = 0; cell < extent->cells_started; ++cell)
        visit(SlabAt(*extent, cell));
    }
  }

  uptr class_id() const { return bin_index_ % kNumClasses; }

 private:
  Extent *NewExtent(uptr cells, Random *random);
  Extent *AddExtent(Random *random);

  uptr arena_, bin_index_;
  Extent *first_;
  Extent *filling_;  // The only one that may have cells left to start.
  uptr mapped_bytes_;
  bool has_retired_;
};

}  // namespace __hardened
