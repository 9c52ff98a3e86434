// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What hardened-run --status looks for in another process's memory. It lies
// among the globals that start-up freezes. Its layout is fixed, since
// hardened-run and the runtime may come from different releases.

#pragma once

#include <stdint.h>

namespace __hardened {

#define HARDENED_STATUS_MAGIC "HardenedHeap\x7f\x01s"

struct alignas(16) StatusRecord {
  char magic[16];
  uint64_t self;  // Its own address, once the heap has started; 0 in the file.
  // These two point to text.
  uint64_t why_not_active;  // 0 if the heap serves the program's malloc.
  uint64_t defence_names;   // With a blank between them.
  uint64_t defences;        // A bit for each name.
};

}  // namespace __hardened
