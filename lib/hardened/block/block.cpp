// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "block/block.h"

#include "block/canary.h"
#include "random/entropy.h"

namespace __hardened {

// 0 inside the block. A freed block counts as 64 KiB farther away, since an
// access beside a block is far likelier to be meant for a live one.
static uptr Distance(const Block &block, uptr address) {
  if (block.state.was_never_used())
    return kUnlimited;
  if (address - block.begin < Max<uptr>(block.size(), 1))
    return 0;
  const uptr gap = address < block.begin
                       ? block.begin - address
                       : address - block.begin - block.size() + 1;
  return block.state.is_live() ? gap : gap + 64 * kKiB;
}

Block FindNearestBlock(uptr address) {
  Block nearest = FindBlock(address);
  const Extent *extent = nearest.extent;
  if (!extent)
    return nearest;
  // Searches both ways, as far as one slot or cell plus two guard pages.
  const uptr stride = extent->stride;
  const uptr home =
      extent->base + (address < extent->base ? 0 : nearest.index * stride);
  for (u64 step = 0; step <= 2 * PageSize() + stride; step += stride) {
    const Block sides[] = {FindBlock(home - step), FindBlock(home + step)};
    for (const Block &other : sides) {
      if (other.extent == extent &&
          Distance(other, address) < Distance(nearest, address))
        nearest = other;
    }
  }
  return nearest;
}

HARDENED_FROZEN u64 canary_multiplier;

HARDENED_COLD void InitCanaries() {
  canary_multiplier = RandomWord() | 0x8000000000000001;
}

}  // namespace __hardened
