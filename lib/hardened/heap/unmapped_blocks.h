// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Remembers the last few large blocks whose extents were unmapped, so that a
// second free of one is named for what it is. It serves reports only: such a
// free is stopped whether or not it is remembered. Takes no lock.

#ifndef HARDENED_HEAP_UNMAPPED_BLOCKS_H
#define HARDENED_HEAP_UNMAPPED_BLOCKS_H

#include "base/common.h"

namespace __hardened {

void InitUnmappedBlocks();
void NoteUnmapped(uptr address, uptr size);
bool WasUnmapped(uptr address, uptr *size);

}  // namespace __hardened

#endif  // HARDENED_HEAP_UNMAPPED_BLOCKS_H
