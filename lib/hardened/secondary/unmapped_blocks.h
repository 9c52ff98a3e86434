// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Remembers the last 255 large blocks whose extents were unmapped, so that a
// later use of one is named for what it is. It serves reports only: such a use
// is stopped whether or not it is remembered.

#pragma once

#include "block/records.h"

namespace __hardened {

struct UnmappedBlock {
  uptr address, size;
  Origins origins;
};

void InitUnmappedBlocks();

// Needs the secondary's lock.
void NoteUnmapped(const UnmappedBlock &block);

// Finds the latest unmapped block that held `address`. Takes no lock.
bool FindUnmapped(uptr address, UnmappedBlock *block);

}  // namespace __hardened
