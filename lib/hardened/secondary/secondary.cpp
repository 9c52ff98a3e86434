// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/secondary.h"

#include "block/address_map.h"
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
  Quarantine quarantine;         // Of LargeBlock addresses.
  Quarantine sample_quarantine;  // So that samples evict no large block.
  uptr quarantined_bytes;
  List<LargeBlock> held;  // Out of quarantine, and waiting for a scan.
  Atomic<uptr> newly_held_blocks, newly_held_bytes;
  Atomic<uptr> sampled_blocks, samples_taken;
  Atomic<uptr> live_blocks, live_bytes, open_bytes;
  u32 generation;  // Of `random`.
  Random random;
  CellStore cells;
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
  return size > static_cast<u64>(options().quarantine_max_chunk_size);
}

// A huge block gets an extent of its own, so that the kernel's overcommit check
// can refuse an absurd size.
bool IsHuge(uptr size) { return size > 64 * kMiB || SkipsQuarantine(size); }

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

// Markers need page tables, even for freed cells, and protection needs
// mappings. fork copies both. So cells of up to 1 MiB get markers once 128
// large blocks are live, and cells under 4 MiB once half the budget of mappings
// is gone. Pages move only into protected cells.
CellStore::Kind KindOfCell(const Request &request, uptr size, bool gets_pages,
                           bool frugal) {
  constexpr uptr kManyBlocks = 128;
  if ((frugal || IsHuge(request.size)) && HasMappingsToSpare())
    return CellStore::kAlone;
  const bool is_cheap =
      gets_pages || size > kMiB || state->live_blocks.Load() < kManyBlocks;
  return (is_cheap && MappingsArePlentiful()) || size >= 4 * kMiB
             ? CellStore::kProtected
             : CellStore::kMarked;
}

// Chooses a cell, and the block's place in it. `pages_from` is the address of
// pages that are about to move here, or 0.
LargeBlock *PlaceBlock(const Request &request, uptr pages, bool frugal,
                       uptr pages_from) {
  // Guards and room shrink under a limit on address space, and once a 32-bit
  // heap has reserved a quarter of its 3 GiB.
  const bool limited = AddressSpaceLimit() < kAddressSpace ||
                       u64{ReservedBytes()} + pages > kAddressSpace / 4;
  const uptr most_guard =
      frugal ? 0
             : pages / Max<uptr>(options().guard_size_divisor, limited ? 8 : 1);
  // Room to grow makes the moves of a growing block rarer as it gets larger.
  const uptr room = !request.is_growing || frugal ? 0
                    : limited                     ? RoundUpToPage(pages / 4)
                                                  : pages;
  const bool moves_tables =
      pages_from && pages >= 2 * kPageTableSpan && !limited && !frugal;
  const uptr least = LeastCellSize(pages + room, request.alignment) +
                     (moves_tables ? kPageTableSpan : 0);
  ScopedLock lock(&state->mutex, Mend);
  const uptr size =
      least + RoundDownTo(Generator()->Below(most_guard + 1), PageSize());
  LargeBlock *block =
      state->cells.Take(size, KindOfCell(request, size, pages_from, frugal));
  if (!block)
    return nullptr;
  const uptr spare = Min(block->CellSize() - least, most_guard);
  uptr begin = block->CellBegin() + 2 * PageSize() +
               Generator()->Below(spare / PageSize() + 1) * PageSize();
  if (moves_tables)
    begin += (pages_from - begin) % kPageTableSpan;
  block->State().Store(BlockState(0));
  block->hold.Store(kNotFreed);
  block->begin.Store(RoundUpTo(begin, Max(request.alignment, PageSize())));
  block->lead.Store(LeadFor(request));
  block->sampled = false;
  block->alignment = request.alignment;
  block->partition = request.partition;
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
  state->quarantined_bytes -= Min(state->quarantined_bytes, block->CellSize());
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
  // A huge block in a shared extent would escape the kernel's overcommit check.
  if (IsHuge(request.size) && !HasMappingsToSpare() &&
      !KernelWouldCommit(pages))
    return nullptr;
  Span span = {};
  const bool has_span =
      !frugal && !request.moved_from && request.alignment <= PageSize() &&
      SuitsThePool(pages) && MappingsArePlentiful() &&
      TakeSpan(pages, Max(kMiB, state->live_bytes.Load() / 8), &span);
  LargeBlock *block = PlaceBlock(request, pages, frugal,
                                 has_span ? span.begin : request.moved_from);
  if (!block) {
    if (has_span)
      UnmapSpan(span);
    return nullptr;
  }
  const bool opened =
      (has_span && ReusePages(block, pages, span, request.is_growing)) ||
      GrowPages(block, 0, pages);
  if (!opened || !CellStore::Confirm(block)) {
    if (opened)
      ClosePages(block, pages);
    ScopedLock lock(&state->mutex, Mend);
    GiveCell(block);
    return nullptr;
  }
  WriteLeadCanary(*block);
  Count(*block, 1, 0, request.size);
  block->State().Store(BlockState::Live(request.family, request.size, 0));
  return block;
}

LargeBlock *AllocateSampled(Request request) {
  if (RandomWord() % 2)
    request.lead = 0;
  constexpr uptr kMostSampled = 1024;
  LargeBlock *block = nullptr;
  // Under a limit, the program needs the address space more.
  if (state->sampled_blocks.Add(1) <=
      (AddressSpaceLimit() < kAddressSpace
           ? Min(kMostSampled, AddressSpaceLimit() / (4 * kMiB))
           : kMostSampled))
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
  const bool skips_quarantine =
      !block->sampled && SkipsQuarantine(size) && block->extent->cells() == 1;
  if (block->sampled)
    state->sampled_blocks.Subtract(1);
  RecyclePages(block, block->PagesFor(size));
  ClosePages(block, block->PagesFor(size));
  if (!skips_quarantine || options().scan_before_reuse)
    ForbidThinnedCell(block, block->PagesFor(size));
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
  // The quarantine keeps to 1/8 of a limit on address space: the program's own
  // mappings share that limit, and the heap is not told when they fail.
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
  // Advice for huge pages must not spread, so such a block moves to grow.
  if (new_pages > cell_end - PageSize() - begin ||
      (new_pages > pages && block->is_huge))
    return false;
  if (new_pages > pages && !GrowPages(block, pages, new_pages))
    return false;
  // A shrink writes to the pages, and may reopen them, so they must be plain.
  if (new_size < size && MayMakeOptionalCalls() &&
      !PagesArePlain(*block, pages))
    return false;
  if (new_size < size && !IsReadableWord(begin + new_pages - 4))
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
