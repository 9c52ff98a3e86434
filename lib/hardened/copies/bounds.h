// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// How much of a live block lies at and after an address. Takes no lock, and is
// safe in a signal handler.

#pragma once

#include "platform/common.h"

namespace __hardened {

struct Bounds {
  // The block's bytes from the address on. It is kUnlimited outside the heap,
  // and 0 where the heap has no live block.
  uptr room;
  // The accessible zero bytes after the block that belong to no other block.
  uptr spare;
  // Whether a checked function has put a string's terminator in `spare`.
  bool ends_in_spare;
  // Set for an aligned block, whose state has no room to record ends_in_spare.
  bool may_end_in_spare = false;

  bool is_foreign() const { return room == kUnlimited; }
  // The bytes that may be read, for characters of `width` bytes.
  uptr Readable(uptr width = 1) const {
    return ends_in_spare ? room + Min(width, spare) : room;
  }
  // The same, for the search for a terminator.
  uptr Searchable(uptr width) const {
    return may_end_in_spare ? room + Min(width, spare) : Readable(width);
  }
};

constexpr Bounds kForeign = {kUnlimited, 0, false};

Bounds BoundsOf(uptr address);

// Reports unless `size` bytes may be read.
void CheckRead(uptr address, uptr size, Call call);

// Reports unless `size` bytes may be written. The last `terminator` bytes of
// them end a string, and may lie just past the block.
void CheckWrite(uptr address, const Bounds &bounds, uptr size, uptr terminator,
                Call call);

}  // namespace __hardened
