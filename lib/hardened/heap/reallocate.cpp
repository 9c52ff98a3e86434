// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/reallocate.h"

#include "block/origins.h"
#include "block/tags.h"
#include "cache/cache_registry.h"
#include "scan/moves.h"
#include "scan/scan.h"
#include "secondary/large_pages.h"
#include "secondary/recycling.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

void ResizeSlot(const Block &block, uptr new_size) {
  const uptr size = block.size();
  ZeroChangedPart(*block.extent, block.begin, size, new_size);
  if (IsTagging()) {
    const uptr tagged = RoundUpTo(new_size, kTagGranule);
    SetMemoryTags(PointerTo(block), tagged);
    SetMemoryTags(block.begin + tagged, Max(size, tagged) - tagged);
  }
  ScopedCache(false)->live_bytes.AddUnshared(new_size - size);
}

// Always succeeds for a slot. A large block's cell may be too short.
bool ResizeInPlace(const Block &block, uptr new_size, Call call) {
  CheckAndSeize(block, call, new_size < block.size());
  if (!block.large) {
    ResizeSlot(block, new_size);
  } else if (ResizeLarge(block.large, block.size(), new_size)) {
    block.large->alignment = 0;
  } else {
    block.word.Store(block.state);
    return false;
  }
  block.word.Store(BlockState::Live(Family::kMalloc, new_size, 0));
  NoteAllocated(At<void>(block.begin), call);
  return true;
}

bool TakesItsPagesAlong(const Block &block, uptr new_size) {
  return new_size > block.size() && block.large && block.size() > kMaxSmallSize;
}

void MoveContents(const Block &from, uptr to, uptr new_size) {
  // A move during a scan reads every page, so from 64 MiB it awaits the scan.
  if (UNLIKELY(options().scan_before_reuse) && from.size() >= 64 * kMiB)
    const ScopedLock wait(ScanLock());
  const ScopedMove move;
  if (TakesItsPagesAlong(from, new_size)) {
    // Seized until it has its canary, so a forked child's heap check skips it.
    const Block target = FindBlock(to);
    CHECK(target.large);
    target.word.Store(target.state.Seized());
    TransferPages(from.large, from.large->PagesFor(from.size()), target.large,
                  target.large->PagesFor(new_size));
    WriteLeadCanary(*target.large);
    target.word.Store(target.state);
  } else {
    CopyBytes(to, from.begin, Min(from.size(), new_size));
  }
  move.Arrived(to, Min(from.size(), new_size));
}

}  // namespace

void *Reallocate(void *pointer, uptr size, Call call) {
  // A leak checker that stops the heap sees either the old block or the new.
  const ScopedEntry entry;
  PassGate();
  const Block block = FindBlockToFree(pointer, kFree, call);
  const bool grows = size > block.size();
  if (!IsWithinLimits(size, grows ? size - block.size() : 0, call))
    return nullptr;
  if ((block.large ? KeepsItsCell(*block.large, block.size(), size)
                   : KeepsItsSlot(*block.extent, size)) &&
      ResizeInPlace(block, size, call))
    return pointer;

  // The old block stays live while the new one is allocated, which may wait or
  // fail. If it fails, a block that shrinks tries to stay in place.
  Request request = {size, Family::kMalloc, 0, block.partition(), false, grows};
  if (TakesItsPagesAlong(block, size)) {
    request.lead = block.large->lead.Load();
    request.moved_from = block.large->begin.Load();
  }
  void *result = TryAllocate(request, call);
  if (UNLIKELY(!result)) {
    if (!grows && ResizeInPlace(block, size, call))
      return pointer;
    result = AllocateUnderPressure(request, call);
    if (!result)
      return nullptr;
  }
  CheckAndSeize(block, call);
  MoveContents(block, AddressOf(result), size);
  NoteAllocated(result, call);
  Release(block, call);
  return result;
}

}  // namespace __hardened
