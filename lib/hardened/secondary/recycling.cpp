// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/recycling.h"

#include <errno.h>
#include <sys/mman.h>

#include "memory/budget.h"
#include "platform/bytes.h"
#include "platform/copy.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "random/entropy.h"

namespace __hardened {
namespace {

// A page that no owner touches would be wiped for ever. So one page is taken
// out of memory as a probe. If it is still out after this many owners, when
// wiping has cost about as much as a fault, the pages after it go too.
constexpr u8 kReusesPerProbe = 32;

// The runs of a block's pages that are in memory, as the kernel says.
class Residency {
 public:
  // If the kernel does not say, all pages are taken to be. Scattered ones count
  // as none.
  Residency(uptr begin, uptr size) {
    u8 states[1024];
    const auto pages = static_cast<u32>(size / PageSize());
    for (u32 first = 0; first < pages; first += sizeof(states)) {
      const u32 count = Min<u32>(sizeof(states), pages - first);
      is_known_ = FindResidentPages(begin + first * PageSize(),
                                    count * PageSize(), states);
      if (!is_known_) {
        runs_[0] = {0, pages};
        run_count_ = 1;
        return;
      }
      for (u32 page = first; page < first + count; ++page) {
        if ((states[page - first] & 1) && !Add(page)) {
          run_count_ = 0;
          return;
        }
      }
    }
  }

  bool Has(uptr page) const {
    for (const PageRun &run : *this) {
      if (page >= run.first && page < run.end)
        return true;
    }
    return false;
  }

  // Counts the run that starts at `page` as absent.
  void DropRunAt(uptr page) {
    uptr kept = 0;
    for (const PageRun &run : *this) {
      if (run.first != page)
        runs_[kept++] = run;
    }
    run_count_ = kept;
  }

  bool is_known() const { return is_known_; }
  const PageRun *begin() const { return runs_; }
  const PageRun *end() const { return runs_ + run_count_; }

 private:
  bool Add(u32 page) {
    if (!run_count_ || runs_[run_count_ - 1].end != page) {
      if (run_count_ == ARRAY_SIZE(runs_))
        return false;
      runs_[run_count_++].first = page;
    }
    runs_[run_count_ - 1].end = page + 1;
    return true;
  }

  PageRun runs_[16];
  uptr run_count_ = 0;
  bool is_known_ = false;
};

// Stands in for Residency under a filter. The pages are safe to read.
bool SamplesAreResident(const LargeBlock &block, uptr size) {
  uptr samples[4];
  for (uptr i = 0; i < ARRAY_SIZE(samples); ++i)
    samples[i] = block.begin.Load() + size * (2 * i + 1) / 8;
  if (block.probe)
    samples[0] = block.begin.Load() + (block.probe - 1) * PageSize();
  return AreResident(samples, ARRAY_SIZE(samples));
}

// The block's pages where they are, with a guard page or the rest of their
// frames.
Span SpanOf(const LargeBlock &block, uptr size, bool framed) {
  const uptr unit = framed ? kFrameSize : PageSize(),
             begin = block.begin.Load();
  const uptr address = RoundDownTo(begin - PageSize(), unit);
  return {address,
          RoundUpTo(begin + size, unit) - address,
          begin - address,
          size,
          {},
          block.probe,
          block.reuses,
          framed};
}

// Closes all but `size` bytes at `begin` of the range from `first` to `end`.
bool CloseAround(uptr first, uptr begin, uptr size, uptr end) {
  const bool has_left = Protect(first, begin - first, Access::kNone);
  return (begin + size == end ||
          Protect(begin + size, end - begin - size, Access::kNone)) &&
         has_left;
}

bool GuardsAreProtection(const LargeBlock &block) {
  return block.has_moved_pages || block.guard.fence == Fence::kProtection;
}

void CloseGuards(const LargeBlock &block, const Span &span) {
  if (GuardsAreProtection(block))
    CloseAround(span.address, block.begin.Load(), span.size,
                span.address + span.length);
}

// Opens the guards in the span, and leaves them open if the kernel merges it
// all. A locked page cannot be discarded, and after mlockall the guards are
// locked too.
bool Join(const LargeBlock &block, const Span &span,
          bool may_be_locked = false) {
  const uptr after = span.offset + span.size;
  const bool is_open =
      !GuardsAreProtection(block) ||
      (Protect(span.address, span.offset, Access::kReadWrite) &&
       (after == span.length ||
        Protect(span.address + after, span.length - after,
                Access::kReadWrite)));
  if (is_open && IsOneMapping(span.address, span.length) &&
      (may_be_locked ||
       Discard(span.address + span.offset - PageSize(), PageSize())))
    return true;
  CloseGuards(block, span);
  return false;
}

bool Detach(Span *span) {
  span->address =
      MoveAway(span->address, span->length, PlaceForSpan(span->length));
  return span->address;
}

// A page that is not in memory may be in swap, or be a guard marker.
void Wipe(uptr begin, uptr size, const Residency &residency) {
  uptr done = begin;
  for (const PageRun &run : residency) {
    const uptr next = begin + run.first * PageSize();
    if (done < next)
      ZeroPages(done, next - done);
    ZeroSparsely(next, run.size() * PageSize());
    done = begin + run.end * PageSize();
  }
  if (done < begin + size)
    ZeroPages(done, begin + size - done);
}

// The span is extended to the end of the cell, so that the block stays one
// mapping when it grows. Returns false if the pages are still in the span.
bool Attach(LargeBlock *block, const Span &span, uptr size) {
  const uptr begin = block->begin.Load(), first = begin - span.offset;
  const uptr end = block->CellBegin() + block->CellSize();
  if (!MoveOver(span.address, span.length, first, end - first))
    return false;
  block->has_moved_pages = true;
  ChargeMappings(kMovedMappings);
  if (!CloseAround(first, begin, size, end)) {
    block->guard.exposed = true;
    NoteFailedClose();
  }
  return true;
}

bool MayAttach(const LargeBlock &block) {
  return block.guard.fence != Fence::kThinned && MappingsArePlentiful();
}

// Old kernels unmap the target of a move before they find that it must fail.
void MendAfterFailedMove(LargeBlock *block) {
  block->extent->region.Renew(&block->guard, block->CellBegin(),
                              block->CellSize());
}

}  // namespace

bool FramesAreUsable() {
  return MayMakeOptionalCalls() && AddressSpaceLimit() >= 64 * kGiB &&
         MappingsArePlentiful();
}

bool SuitsThePool(uptr size) {
  // glibc unmaps every block from this size on, so programs may leave its pages
  // with the kernel: in a pipe, or under I/O.
  constexpr uptr kAlwaysUnmapped = 32 * kMiB;
  return size > kMaxSmallSize && (size < kAlwaysUnmapped || KeepsAllMemory()) &&
         PagePoolIsUsable();
}

bool PagesArePlain(const LargeBlock &block, uptr size) {
  const Span span = SpanOf(block, size, false);
  if (!Join(block, span, true))
    return false;
  CloseGuards(block, span);
  RemoveMarkers(block.begin.Load(), size);
  return true;
}

bool RecyclePages(LargeBlock *block, uptr size) {
  // Reading pages that are not in memory takes time, if no memory.
  if (!SuitsThePool(size) || !PagePoolHasRoom(size) ||
      block->guard.fence == Fence::kThinned || (MayBeConfined() && size > kMiB))
    return false;
  const uptr begin = block->begin.Load();
  Residency residency(begin, size);
  if (block->probe && block->reuses % kReusesPerProbe == kReusesPerProbe - 1 &&
      !residency.Has(block->probe - 1))
    residency.DropRunAt(block->probe);
  Span span = SpanOf(*block, size, block->is_framed());
  uptr resident = 0;
  for (const PageRun &run : residency) {
    resident += run.size();
    if (run.size() > span.resident.size())
      span.resident = run;
  }
  // Fewer faults cost less than the moves.
  constexpr uptr kFewestPages = 8;
  if (resident < Min(size / PageSize(), kFewestPages))
    return false;
  if (!span.is_framed && FramesAreUsable())
    return true;
  const bool keeps_all = KeepsAllMemory();
  if (keeps_all)
    UnlockPages(span.address, span.length);
  // Such a span may be extended by huge pages. Programs give their own arrays
  // this advice too, which then makes no difference to the guards.
  if (size >= 2 * kFrameSize &&
      span.resident.size() * PageSize() >= size - size / 8)
    Advise(span.address, span.length, MADV_HUGEPAGE);
  if (!Join(*block, span))
    return false;
  if (resident * PageSize() < size || !residency.is_known() ||
      block->guard.fence == Fence::kMarkers)
    RemoveMarkers(span.address, span.length);
  if (!residency.is_known() && !MayBeConfined() &&
      !SamplesAreResident(*block, size))
    return false;
  // They are wiped where they are: touching them at another address costs as
  // much again. A write that races with this very free is not seen.
  Wipe(begin, size, residency);
  if (!Detach(&span))
    return false;
  if (keeps_all)
    LockPages(span.address + span.offset, size);
  PutSpan(span);
  return true;
}

bool ReusePages(LargeBlock *block, uptr size, Span span) {
  const uptr begin = block->begin.Load();
  if (MemoryIsLocked())
    UnlockPages(span.address, span.length);
  if (span.size > size && !KeepsAllMemory())
    Discard(span.address + span.offset + size, span.size - size);
  if (!MayAttach(*block) || !Attach(block, span, size)) {
    if (MayAttach(*block))
      MendAfterFailedMove(block);
    UnmapSpan(span);
    return false;
  }
  block->reuses = span.reuses + 1;
  if (KeepsAllMemory()) {
    LockPages(begin, size);
    return true;
  }
  // A block that follows a filled one is likely to be filled too.
  const uptr missing = size - Min(size, span.size);
  if (span.resident.size() * PageSize() == span.size)
    Populate(begin + span.size, Min(missing, Min(span.size, kFrameSize)));
  block->probe = span.probe <= size / PageSize() ? span.probe : 0;
  if (block->reuses % kReusesPerProbe == 0 && span.resident.size() &&
      !MayBeConfined()) {
    const uptr page = span.resident.first + RandomBelow(span.resident.size());
    if (Discard(begin + page * PageSize(), PageSize()))
      block->probe = page + 1;
  }
  return true;
}

void TransferPages(LargeBlock *source, uptr size, LargeBlock *target,
                   uptr target_size) {
  const uptr from = source->begin.Load(), to = target->begin.Load();
  Span span = SpanOf(*source, size,
                     source->is_framed() && target->is_framed() &&
                         (to - from) % kFrameSize == 0);
  bool may_move = source->guard.fence != Fence::kThinned &&
                  MayAttach(*target) && !IsLockingFutureMappings();
  if (may_move && !Join(*source, span)) {
    may_move = span.is_framed;
    span = SpanOf(*source, size, false);
    may_move = may_move && Join(*source, span);
  }
  if (!may_move || !Detach(&span))
    return CopyBytes(to, from, size);
  if (Attach(target, span, target_size))
    return;
  if (!IsReadableWord(to)) {
    MendAfterFailedMove(target);
    if (!target->extent->region.Open(target->guard, to, target_size))
      ReportMmapFailureAndDie(target_size, "", "mmap", ENOMEM);
  }
  CopyBytes(to, span.address + span.offset, size);
  UnmapSpan(span);
}

}  // namespace __hardened
