// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/large_pages.h"

#include "base/budget.h"
#include "base/bytes.h"
#include "heap/page_pool.h"

namespace __hardened {

// Only a cell under protection is one mapping again after it is closed. The
// pages of an aligned block are often given attributes that would move along.
static bool MayMovePages(const LargeBlock &block) {
  return block.guard.fence == Fence::kProtection && !block.guard.exposed &&
         block.alignment < PageSize();
}

static bool TakePiece(const Pieces &pieces) {
  return pieces.moved < Pieces::kMost && TakeMappings(1);
}

static void ForgetPiecesFrom(Pieces *pieces, uptr offset) {
  while (pieces->moved_bytes() > offset) {
    const uptr start = pieces->moved > 1 ? pieces->end[pieces->moved - 2] : 0;
    if (start < offset) {
      pieces->end[pieces->moved - 1] = offset;
    } else {
      --pieces->moved;
      ReturnMappings(1);
    }
  }
}

// Calls visit(offset, size) for each mapping in the first `size` bytes.
template <typename Visitor>
static void ForEachPiece(const Pieces &pieces, uptr size, Visitor visit) {
  for (uptr i = 0, start = 0; start < size; ++i) {
    const uptr end = i < pieces.moved ? Min(pieces.end[i], size) : size;
    visit(start, end - start);
    start = end;
  }
}

bool GrowPages(LargeBlock *block, uptr from, uptr to, bool use_pool) {
  const uptr begin = block->begin.Load();
  Pieces &pieces = block->pieces;
  uptr open = from;
  while (use_pool && open < to && open == pieces.moved_bytes() &&
         MayMovePages(*block) && TakePiece(pieces)) {
    const uptr reused = ReusePages(begin + open, to - open);
    if (!reused) {
      ReturnMappings(1);
      break;
    }
    open += reused;
    pieces.end[pieces.moved++] = open;
  }
  if (open == to ||
      block->extent->region.Open(block->guard, begin + open, to - open))
    return true;
  if (open > from && !ShrinkPages(block, open, from)) {
    ForgetPiecesFrom(&pieces, from);
    block->guard.exposed = true;
  }
  return false;
}

bool ShrinkPages(LargeBlock *block, uptr from, uptr to) {
  if (!block->extent->region.ClosePart(block->guard, block->begin.Load() + to,
                                       from - to))
    return false;
  ForgetPiecesFrom(&block->pieces, to);
  return true;
}

void ClosePages(LargeBlock *block, uptr size) {
  if (!size)
    return;
  const uptr begin = block->begin.Load();
  if (MayMovePages(*block)) {
    ForEachPiece(block->pieces, size, [begin](uptr offset, uptr bytes) {
      RecyclePages(begin + offset, bytes);
    });
  } else if (block->guard.fence != Fence::kProtection) {
    ResetAttributes(begin, size);  // This mapping stays.
  }
  block->extent->region.CloseCell(&block->guard, begin, size);
  ForgetPiecesFrom(&block->pieces, 0);
}

// Only for the length of the quarantine, which bounds the mappings.
void SealThinnedCell(LargeBlock *block, uptr size) {
  if (block->guard.fence != Fence::kThinned || !size || !TakeMappings(2))
    return;
  if (Protect(block->begin.Load(), size, Access::kNone))
    block->sealed_size = size;
  else
    ReturnMappings(2);
}

bool UnsealThinnedCell(LargeBlock *block) {
  if (!block->sealed_size)
    return true;
  if (!Protect(block->begin.Load(), block->sealed_size, Access::kReadWrite))
    return false;
  block->sealed_size = 0;
  ReturnMappings(2);
  return true;
}

sptr FindLargeDamage(const LargeBlock &block, uptr size) {
  const uptr begin = block.begin.Load();
  // Where guards are thinned out, the words beside the pages stand in for them.
  const uptr beside = block.guard.fence == Fence::kThinned ? 8 : 0;
  const uptr slack = RoundUpToPage(size) - size + beside;
  if (!IsZero(begin + size, slack))
    return static_cast<sptr>(size + FirstNonZero(begin + size, slack));
  const u64 before = beside ? LoadWord(begin - 8) : 0;
  return before ? -1 - __builtin_clzl(before) / 8 : 0;
}

void TransferPages(LargeBlock *source, LargeBlock *target, uptr size) {
  const uptr from = source->begin.Load(), to = target->begin.Load();
  Pieces &pieces = target->pieces;
  // Pages from the pool are in memory already, so copying to them is cheap.
  bool moving = MayMovePages(*source) && MayMovePages(*target) &&
                pieces.moved == 0 && source->pieces.moved < Pieces::kMost &&
                AreUnlocked(from, size);
  ForEachPiece(source->pieces, size, [&](uptr offset, uptr bytes) {
    moving = moving && TakePiece(pieces);
    if (moving && MovePages(from + offset, bytes, to + offset, true)) {
      pieces.end[pieces.moved++] = offset + bytes;
      return;
    }
    if (moving) {
      ReturnMappings(1);
      moving = false;
      RestoreAfterFailedMove(to + offset, bytes, Access::kReadWrite);
    }
    CopyBytes(to + offset, from + offset, bytes);
  });
}

}  // namespace __hardened
