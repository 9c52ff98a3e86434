// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/secondary.h"

#include "flags/options.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "platform/bytes.h"
#include "platform/system.h"
#include "quarantine/quarantine.h"
#include "random/entropy.h"
#include "secondary/cell_store.h"
#include "secondary/large_pages.h"
#include "secondary/recycling.h"

namespace __hardened {
namespace {

struct State {
  Mutex mutex;
  CellStore cells;
  Quarantine quarantine;         // Of LargeBlock addresses.
  Quarantine sample_quarantine;  // Apart, so as not to hurry the other.
  uptr quarantined_bytes;
  List<LargeBlock> held;  // Out of quarantine, and waiting for a scan.
  Atomic<uptr> newly_held_blocks, newly_held_bytes;
  Atomic<uptr> sampled_blocks, samples_taken;
  Atomic<uptr> live_blocks, live_bytes, open_bytes;
  // Rises as blocks that were worth recycling are freed, and falls as blocks
  // are allocated. An update that is lost in a race does no harm.
  Atomic<u32> turnover;
  u32 generation;  // Of `random`.
  Random random;
};

HARDENED_FROZEN State *state;

void Mend() {
  state->cells.Mend();
  state->held.Mend();
}

// Needs the lock.
Random *Generator() {
  if (state->generation != Generation()) {
    state->generation = Generation();
    SeedGenerator(&state->random);
  }
  return &state->random;
}

bool SkipsQuarantine(uptr size) {
  return size > static_cast<uptr>(options().quarantine_max_chunk_size);
}

void Count(const LargeBlock &block, uptr blocks, uptr old_size, uptr new_size) {
  const auto pages = [&block](uptr size) {
    return size ? block.PagesFor(size) : 0;
  };
  state->live_blocks.Add(blocks);
  state->live_bytes.Add(new_size - old_size);
  state->open_bytes.Add(pages(new_size) - pages(old_size));
}

uptr LeadFor(const Request &request) {
  if (request.lead != kUnlimited)
    return request.lead;
  return RoundDownTo(RoundUpToPage(request.size) - request.size,
                     Max(request.alignment, kMinAlignment));
}

// The cell's guard page, another on each side, and room to align.
uptr LeastCellSize(uptr pages, uptr alignment) {
  return 2 * PageSize() + pages + Max(alignment, PageSize());
}

// `left` is the extra guard before the block.
void PutInCell(LargeBlock *block, const Request &request, uptr left) {
  block->State().Store(BlockState(0));
  block->hold.Store(kNotFreed);
  block->begin.Store(RoundUpTo(block->CellBegin() + 2 * PageSize() + left,
                               Max(request.alignment, PageSize())));
  block->lead.Store(LeadFor(request));
  block->sampled = false;
  block->alignment = request.alignment;
  block->partition = request.partition;
}

void MakeLive(LargeBlock *block, const Request &request) {
  WriteLeadCanary(*block);
  Count(*block, 1, 0, request.size);
  block->State().Store(BlockState::Live(request.family, request.size, 0));
}

// Frames cost address space and page tables, so they are for blocks whose pages
// are likely to move.
bool DeservesFrames(const Request &request, uptr pages) {
  if (pages <= kMaxSmallSize || request.alignment > PageSize() ||
      !FramesAreUsable())
    return false;
  const u32 turnover = state->turnover.Load();
  if (turnover)
    state->turnover.Store(turnover - 1);
  return turnover || request.size >= (request.is_growing ? 1 : 4) * kMiB;
}

// Chooses a cell, and the block's place in it. For a framed cell, `in_frame` is
// any address with the block's offset in its frame, or 0 for a random one.
LargeBlock *PlaceBlock(const Request &request, uptr pages, bool frugal,
                       bool framed, uptr in_frame) {
  const bool limited = AddressSpaceIsLimited();
  const uptr most_guard =
      frugal ? 0
             : pages / Max<uptr>(options().guard_size_divisor, limited ? 8 : 1);
  // Room to grow makes the moves of a growing block rarer as it gets larger.
  const uptr room = !request.is_growing || frugal ? 0
                    : limited                     ? RoundUpToPage(pages / 4)
                                                  : pages;
  ScopedLock lock(&state->mutex, Mend);
  const uptr step = framed ? kFrameSize : PageSize();
  const uptr offset = !framed ? 0
                              : RoundDownTo(in_frame ? in_frame - 2 * PageSize()
                                                     : Generator()->Next(),
                                            PageSize()) %
                                    step;
  const uptr least = offset + LeastCellSize(pages + room, request.alignment);
  const uptr size =
      least + RoundDownTo(Generator()->Below(most_guard + 1), step);
  LargeBlock *block =
      state->cells.Take(size, frugal || SkipsQuarantine(request.size), framed,
                        state->live_blocks.Load());
  if (!block)
    return nullptr;
  const uptr spare = Min(block->CellSize() - least, most_guard);
  PutInCell(block, request,
            offset + Generator()->Below(spare / step + 1) * step);
  return block;
}

// These three need the lock.
void GiveCell(LargeBlock *block) {
  if (block->hold.Load() == kHeld || block->hold.Load() == kUnreached) {
    state->held.PushBack(block);
    state->newly_held_blocks.AddUnshared(1);
    state->newly_held_bytes.AddUnshared(block->CellSize());
    return;
  }
  // A cell that cannot be renewed is never used again.
  if (PrepareForReuse(block))
    state->cells.Give(block);
}

void EndQuarantine(u64 item) {
  auto *block = At<LargeBlock>(item);
  state->quarantined_bytes -= block->CellSize();
  GiveCell(block);
}

void ShrinkQuarantineTo(uptr bytes) {
  const auto has_more = [bytes] { return state->quarantined_bytes > bytes; };
  state->quarantine.EndEarly(has_more, EndQuarantine);
  state->sample_quarantine.EndEarly(has_more, EndQuarantine);
}

}  // namespace

HARDENED_COLD void InitSecondary() {
  constexpr QuarantineShape kSampleShape = {1024, 128};
  const QuarantineShape shape = {
      static_cast<u32>(options().large_quarantine_queue_length),
      static_cast<u32>(options().large_quarantine_random_length)};
  state = NewMetadataOrDie<State>();
  state->quarantine.Init(
      shape, NewMetadataOrDie<u64>(Quarantine::StorageWords(shape)));
  if (options().sample_rate)
    state->sample_quarantine.Init(
        kSampleShape,
        NewMetadataOrDie<u64>(Quarantine::StorageWords(kSampleShape)));
}

LargeBlock *AllocateLarge(const Request &request, bool frugal) {
  const uptr pages = RoundUpToPage(LeadFor(request) + request.size);
  const bool may_reuse = !frugal && !request.moved_from &&
                         request.alignment <= PageSize() && SuitsThePool(pages);
  Span span;
  const bool has_span =
      may_reuse && TakeSpan(pages, FramesAreUsable(),
                            Max(kMiB, state->live_bytes.Load() / 8), &span);
  const bool framed =
      has_span ? span.is_framed : !frugal && DeservesFrames(request, pages);
  LargeBlock *block = PlaceBlock(request, pages, frugal, framed,
                                 has_span ? span.offset : request.moved_from);
  if (!block) {
    if (has_span)
      UnmapSpan(span);
    return nullptr;
  }
  const bool opened = (has_span && ReusePages(block, pages, span)) ||
                      GrowPages(block, 0, pages);
  if (!opened || !CellStore::Confirm(block)) {
    if (opened)
      ClosePages(block, pages);
    ScopedLock lock(&state->mutex, Mend);
    GiveCell(block);
    return nullptr;
  }
  MakeLive(block, request);
  return block;
}

LargeBlock *AllocateSampled(Request request) {
  if (RandomWord() % 2)
    request.lead = 0;
  constexpr uptr kMostSampled = 1024;
  LargeBlock *block = nullptr;
  // Under a limit, the program needs the address space more.
  if (state->sampled_blocks.Add(1) <=
      Min(kMostSampled, AddressSpaceLimit() / (4 * kMiB)))
    block = AllocateLarge(request, false);
  if (!block) {
    state->sampled_blocks.Subtract(1);
    return nullptr;
  }
  state->samples_taken.Add(1);
  block->sampled = true;
  return block;
}

void DeallocateLarge(LargeBlock *block, uptr size) {
  const bool skips_quarantine = !block->sampled && SkipsQuarantine(size);
  if (block->sampled)
    state->sampled_blocks.Subtract(1);
  constexpr u32 kMostTurnover = 64;
  if (RecyclePages(block, block->PagesFor(size)))
    state->turnover.Store(Min(state->turnover.Load() + 2, kMostTurnover));
  ClosePages(block, block->PagesFor(size));
  if (!skips_quarantine || options().scan_before_reuse)
    SealThinnedCell(block, block->PagesFor(size));
  Count(*block, -1, size, 0);
  ScopedLock lock(&state->mutex, Mend);
  if (options().scan_before_reuse)
    block->hold.Store(kHeld);
  if (skips_quarantine)
    return GiveCell(block);
  state->quarantined_bytes += block->CellSize();
  u64 item = AddressOf(block);
  Quarantine &quarantine =
      block->sampled ? state->sample_quarantine : state->quarantine;
  if (quarantine.Exchange(&item, 1, Generator()))
    EndQuarantine(item);
  // The program's own mappings come out of the same limit, and we do not hear
  // of it when they fail.
  ShrinkQuarantineTo(AddressSpaceLimit() / 8);
}

bool KeepsItsCell(const LargeBlock &block, uptr size, uptr new_size) {
  return new_size > kMaxSmallSize &&
         new_size >=
             Min(size, block.CellSize() / (AddressSpaceIsLimited() ? 2 : 16));
}

bool ResizeLarge(LargeBlock *block, uptr size, uptr new_size) {
  const uptr begin = block->begin.Load();
  const uptr pages = block->PagesFor(size),
             new_pages = block->PagesFor(new_size);
  const uptr cell_end = block->CellBegin() + block->CellSize();
  if (new_pages > cell_end - PageSize() - begin)
    return false;
  if (new_pages > pages && !GrowPages(block, pages, new_pages))
    return false;
  // What a block gives up is wiped, and may be opened again.
  if (new_size < size && MayMakeOptionalCalls() &&
      !PagesArePlain(*block, pages))
    return false;
  if (new_pages < pages && !ShrinkPages(block, pages, new_pages))
    return false;
  if (new_size < size)
    Zero(block->address() + new_size,
         Min(size, new_pages - block->lead.Load()) - new_size);
  Count(*block, 0, size, new_size);
  return true;
}

void ReleaseLargeAddresses() {
  ScopedLock lock(&state->mutex, Mend);
  ShrinkQuarantineTo(0);
  state->cells.ReleaseEmpty();
}

LargeStats GetLargeStats() {
  return {state->live_blocks.Load(),    state->live_bytes.Load(),
          state->open_bytes.Load(),     state->quarantine.size(),
          state->sampled_blocks.Load(), state->samples_taken.Load()};
}

NewlyHeld NewlyHeldCells() {
  return {state->newly_held_blocks.Load(), state->newly_held_bytes.Load()};
}

void SuspectLargeBlocks(BlockVisitor visit, void *context) {
  ScopedLock lock(&state->mutex, Mend);
  state->newly_held_blocks.Store(0);
  state->newly_held_bytes.Store(0);
  state->cells.ForEachCell([=](LargeBlock *block) {
    // A scan that a fork stopped has left its blocks unreached.
    if (block->hold.Load() != kHeld && block->hold.Load() != kUnreached)
      return;
    block->hold.Store(kUnreached);
    visit(block->address(), block->State().Load().size(), context);
  });
}

LargeBlock *ListLargeBlocksToRead() {
  ScopedLock lock(&state->mutex, Mend);
  LargeBlock *first = nullptr;
  state->cells.ForEachCell([&first](LargeBlock *block) {
    // A block that realloc is working on is not live, but keeps its size.
    if (block->hold.Load() == kNotFreed && block->State().Load().size()) {
      block->next_to_read = first;
      first = block;
    }
  });
  return first;
}

void ReleaseUnreachedCells() {
  state->mutex.Lock();
  state->cells.ForEachCell([](LargeBlock *block) {
    if (block->hold.Load() == kUnreached)
      block->hold.Store(kNotPointedTo);
  });
  // Other threads only add to the list, so the lock can be left between cells.
  for (LargeBlock *block = state->held.front(), *next; block; block = next) {
    next = block->next;
    if (block->hold.Load() != kNotPointedTo)
      continue;
    state->held.Remove(block);
    GiveCell(block);
    state->mutex.Unlock();
    state->mutex.Lock();
  }
  state->mutex.Unlock();
}

void FitLargeBlocksToLock(bool populate) {
  state->cells.ForEachCell([populate](const LargeBlock *block) {
    const BlockState block_state = block->State().Load();
    if (!block_state.is_live())
      UnlockPages(block->CellBegin(), block->CellSize());
    else if (populate)
      Populate(block->begin.Load(), block->PagesFor(block_state.size()));
  });
}

void ForEachLargeBlock(BlockVisitor visit, void *context) {
  state->cells.ForEachCell([=](const LargeBlock *block) {
    const BlockState block_state = block->State().Load();
    if (block_state.is_live())
      visit(block->address(), block_state.size(), context);
  });
}

}  // namespace __hardened
