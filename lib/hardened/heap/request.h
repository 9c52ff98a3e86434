// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the entry points ask of the allocator.

#ifndef HARDENED_HEAP_REQUEST_H
#define HARDENED_HEAP_REQUEST_H

#include "heap/block_state.h"

namespace __hardened {

struct Request {
  uptr size;
  Family family = Family::kMalloc;
  uptr alignment = 0;  // A power of two, or 0 if the caller named none.
  uptr partition = 0;
  bool zeroed = false;
  bool growing = false;  // Likely to be reallocated to a larger size.
  // For a large block, its offset in its first page. By default it ends as near
  // to its guard as its alignment allows.
  uptr lead = kUnlimited;
  uptr room = 0;  // Bytes that a small block's slot should have to spare.
};

// A block that grows by small steps would pass through every class.
constexpr bool IsCreeping(uptr size, uptr new_size) {
  return new_size > size && new_size - size < size / 8;
}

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

}  // namespace __hardened

#endif  // HARDENED_HEAP_REQUEST_H
