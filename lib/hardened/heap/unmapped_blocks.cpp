// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/unmapped_blocks.h"

#include "base/metadata.h"

namespace __hardened {
namespace {

constexpr uptr kRemembered = 256;

struct State {
  Atomic<uptr> count;
  struct {
    Atomic<uptr> address, size;
  } blocks[kRemembered];
};

HARDENED_FROZEN State *state;

}  // namespace

void InitUnmappedBlocks() { state = NewMetadataOrDie<State>(); }

void NoteUnmapped(uptr address, uptr size) {
  auto &block = state->blocks[state->count.Add(1) % kRemembered];
  block.size.Store(size);
  block.address.StoreRelease(address);
}

bool WasUnmapped(uptr address, uptr *size) {
  const uptr newest = state->count.Load();
  for (uptr age = 0; age < kRemembered; ++age) {
    const auto &block = state->blocks[(newest - age) % kRemembered];
    if (block.address.LoadAcquire() == address) {
      *size = block.size.Load();
      return true;
    }
  }
  return false;
}

}  // namespace __hardened
