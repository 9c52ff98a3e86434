// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "copies/bounds.h"

#include "copies/copy_check.h"
#include "errors/errors.h"
#include "flags/options.h"

namespace __hardened {

HARDENED_FROZEN uptr quick_copy_limit;
HARDENED_FROZEN bool checks_copies;

HARDENED_COLD void InitCopyCheck() {
  checks_copies = options().check_copies;
  if (checks_copies && !IsSealed() && !IsTagging())
    quick_copy_limit = kMaxAllocationSize;
}

Bounds BoundsOf(uptr address) {
  const InsideHeap inside;
  const Block block = FindBlock(address);
  if (block.kind == Block::kForeign)
    return kForeign;
  const uptr offset = address - PointerTo(block), size = block.size();
  if (!block.state.is_live() || offset > size || !size)
    return {};
  const uptr end = block.begin + size;
  // A slot's spare bytes include the first byte of its canary, which is zero.
  const uptr spare = block.large   ? RoundUpToPage(end) - end
                     : IsTagging() ? Min(-size % kTagGranule,
                                         block.extent->capacity + 1 - size)
                                   : block.extent->capacity + 1 - size;
  return {size - offset, spare, block.state.ends_past_block(),
          block.state.alignment() != 0};
}

void CheckRead(uptr address, uptr size, Call call) {
  if (LIKELY(size <= BoundsOf(address).Readable()))
    return;
  const InsideHeap inside;
  ReportBadCopy(address, size, false, call);
}

void CheckWrite(uptr address, const Bounds &bounds, uptr size, uptr terminator,
                Call call) {
  if (LIKELY(size <= bounds.room))
    return;
  const InsideHeap inside;
  if (size - bounds.room > Min(terminator, bounds.spare))
    ReportBadCopy(address, size, true, call);
  // Record the tolerated terminator, so that a later read of this string is not
  // reported either.
  const Block block = FindBlock(address);
  if (block.state.is_live() && !block.state.alignment())
    block.word.Replace(block.state, block.state.EndingPastBlock());
}

}  // namespace __hardened
