// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Blocks that this heap does not serve. Under enabled=0, or if a sanitizer is
// loaded and has to see them, all go to the next malloc. Those that an IFUNC
// resolver asks for, before the heap can start, come from a plain area and are
// never used again.

#pragma once

#include "block/request.h"
#include "platform/symbol_table.h"

namespace __hardened {

// Part of start-up. From then on, every block is the next heap's.
void PassToNextHeap();

// The next heap's functions that tune and describe it. Each is 0 unless
// enabled=0.
enum Control {
  kTrim,
  kMallopt,
  kMallinfo,
  kMallinfo2,
  kInfo,
  kStats,
  kControls
};
uptr NextControl(Control control);

template <typename Function>
Function *NextControl(Control control, Function *) {
  return reinterpret_cast<Function *>(NextControl(control));
}

void *AllocateElsewhere(const Request &request);

// Whether the functions below are the ones for this block.
bool LiesElsewhere(const void *pointer);
void DeallocateElsewhere(void *pointer);
uptr SizeElsewhere(void *pointer);

// Null if the block has to be copied, because it lies in the plain area.
using Reallocator = void *(*)(void *pointer, uptr size);
Reallocator NextRealloc(const void *pointer);

}  // namespace __hardened
