// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the entry points ask of the allocator.

#pragma once

#include "block/block_state.h"

namespace __hardened {

struct Request {
  uptr size;
  Family family = Family::kMalloc;
  uptr alignment = 0;  // A power of two, or 0 if the caller named none.
  uptr partition = 0;
  bool zeroed = false;
  bool is_growing = false;  // By realloc, which is likely to ask for more.
  // For a large block, its offset in its first page. By default it ends as near
  // to its guard as its alignment allows.
  uptr lead = kUnlimited;
  // For realloc, the first page of the block whose pages are about to move
  // here.
  uptr moved_from = 0;
};

// What the caller of free or delete claims about the block.
struct Claim {
  Family family = Family::kMalloc;
  bool has_size = false;
  bool has_alignment = false;
  uptr size = 0;
  uptr alignment = 0;

  static constexpr Claim Plain(Family family) { return {family}; }
  static constexpr Claim Sized(Family family, uptr size) {
    return {family, true, false, size};
  }
  constexpr Claim Aligned(uptr to) const {
    return {family, has_size, true, size, to};
  }
};

// What free and realloc claim.
HARDENED_HIDDEN inline constexpr Claim kFree = Claim::Plain(Family::kMalloc);

}  // namespace __hardened
