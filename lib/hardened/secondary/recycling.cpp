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
#include "secondary/large_pages.h"

namespace __hardened {
namespace {

// Below this many pages, new page faults cost less than moving the pages.
constexpr uptr kFewestPages = 16;

// No span outlasts this many idle owners in a row, unless all memory is kept.
// An owner is idle if it leaves no more pages in memory than it got.
constexpr u8 kMostIdleOwners = 128;

// Frees in a row that have given the pool nothing. Threads may lose a count.
Atomic<u8> vain_tries;

// Asking which pages are in memory is wasted on a program that barely touches
// its blocks. So after 16 vain tries, one block in 8 is tried, drawn at
// random. A block that got a span is always tried. Saves doxygen 2%.
bool IsWorthTrying(const LargeBlock &block) {
  if (vain_tries.Load() < 16)
    vain_tries.AddUnshared(1);
  else if (!block.reused_size)
    return RandomWord() % 8 == 0;
  return true;
}

// How much of the `size` bytes at a block's start is worth moving on. Pages
// that no owner touches would be wiped for ever, and only an absent page shows
// whether an owner needs it. So after 16 idle owners, whose wipes have cost
// about as much as new faults will, each free leaves out twice as many pages as
// the last. Where the kernel does not say what is in memory, every owner seems
// idle, so the pages stay longer and then all go.
uptr WorthMoving(uptr size, u8 idle_owners, bool sees_pages) {
  constexpr u8 kPatience = 16;
  if (KeepsAllMemory() ||
      idle_owners < (sees_pages ? kPatience : kMostIdleOwners))
    return size;
  // Two pages at first, since a program may write just its block's last byte.
  const uptr pages = uptr{2} << Min(idle_owners - kPatience, 16);
  return size - Min(size / PageSize(), pages) * PageSize();
}

// The bytes from `begin` up to the first page that is not in memory, which may
// be in swap or be a guard marker; or kUnlimited if the kernel does not say.
uptr ResidentPrefix(uptr begin, uptr size, uptr expected) {
  u8 states[1024];
  // The first mincore covers only 32 pages more than are `expected`, in case
  // the block was barely used.
  for (uptr done = 0, most = expected / PageSize() + 2 * kFewestPages;
       done < size; most = kUnlimited) {
    const uptr count =
        Min(Min(most, sizeof(states)), (size - done) / PageSize());
    if (!FindResidentPages(begin + done, count * PageSize(), states))
      return done ? done : kUnlimited;
    for (uptr page = 0; page < count; ++page, done += PageSize()) {
      if (!(states[page] & 1))
        return done;
    }
  }
  return size;
}

// Stands in for ResidentPrefix under a seccomp filter. The pages are plain.
bool SeemsFilled(uptr begin, uptr size) {
  // With no way to ask, assumes that a block of up to 1 MiB is filled. If it is
  // not, the wipe reads absent pages, which costs time but no memory.
  if (MayBeConfined())
    return size <= kMiB;
  return IsResident(begin + size / 8 * 7) && IsResident(begin + size / 2) &&
         IsResident(begin + size / 8);
}

// Moves plain pages, and the guard page before them, out of their cell. That
// page becomes a marker if it can. The marker travels with the pages, so later
// moves need not open and close the guard.
bool Detach(LargeBlock *block, Span *span) {
  const uptr from = span->begin - PageSize();
  // Locked pages must not move. After mlockall they pass as plain, since the
  // guard is locked too; but Discard then fails on the guard.
  if (!Discard(from, PageSize()))
    return false;
  const uptr to =
      MoveAway(from, span->size + PageSize(), PlaceForSpan(from, span->size));
  if (!to)
    return false;
  span->begin = to + PageSize();
  span->has_marked_guard = block->has_marked_guard || MarkGuard(to);
  block->has_marked_guard = false;
  return true;
}

// Moves the span under the block, and cuts or extends it to fit, so that the
// block is one mapping. With `may_grow` the rest of the cell joins that
// mapping. Returns false if the pages are still in the span.
bool Attach(LargeBlock *block, const Span &span, uptr size, bool may_grow) {
  const uptr begin = block->begin.Load(), first = begin - PageSize();
  const uptr end =
      may_grow ? block->CellBegin() + block->CellSize() : begin + size;
  if (block->guard.fence != Fence::kProtection || !TakeMappings(kMovedMappings))
    return false;
  if (!MoveOver(span.begin - PageSize(), span.size + PageSize(), first,
                end - first)) {
    ReturnMappings(kMovedMappings);
    // Old kernels unmap the target of a move before they find that it must
    // fail.
    if (!IsReadableWord(begin))
      block->extent->region.Renew(&block->guard, first, end - first);
    return false;
  }
  block->has_moved_pages = block->has_changed_left_guard = true;
  block->has_changed_right_guard |= may_grow;
  block->has_marked_guard = span.has_marked_guard;
  const bool has_left =
      span.has_marked_guard || Protect(first, PageSize(), Access::kNone);
  if ((begin + size < end &&
       !Protect(begin + size, end - begin - size, Access::kNone)) ||
      !has_left) {
    block->guard.exposed = true;
    NoteFailedClose();
  }
  return true;
}

}  // namespace

bool SuitsThePool(uptr size) {
  // glibc unmaps every block from this size on, so programs may leave its pages
  // with the kernel: in a pipe, or under I/O.
  constexpr uptr kAlwaysUnmapped = 32 * kMiB;
  return size > kMaxSmallSize && (size < kAlwaysUnmapped || KeepsAllMemory()) &&
         PagePoolIsUsable();
}

void RecyclePages(LargeBlock *block, uptr size) {
  const bool keeps_all = KeepsAllMemory();
  if (!SuitsThePool(size) || block->guard.fence == Fence::kThinned ||
      (!keeps_all && !IsWorthTrying(*block)))
    return;
  const uptr begin = block->begin.Load(), first = begin - PageSize();
  const uptr resident = ResidentPrefix(begin, size, block->reused_size);
  const bool sees_pages = resident != kUnlimited;
  const u8 idle_owners =
      !block->reused_size || (sees_pages && resident > block->reused_size)
          ? 0
          : Min<uptr>(block->idle_owners + 1, kMostIdleOwners);
  Span span = {begin, WorthMoving(Min(resident, size), idle_owners, sees_pages),
               size, idle_owners, block->is_huge};
  if (span.size < Min(size, kFewestPages * PageSize()) ||
      !PagePoolHasRoom(span.size))
    return;
  if (keeps_all)
    UnlockPages(first, size + PageSize());
  // Huge pages make the extension of a span of 4 MiB or more a quarter faster.
  // The guard gets the advice too, so pages that the program has advised
  // itself, as numpy does, still count as plain.
  if (span.size >= 2 * kPageTableSpan && resident == size &&
      block->guard.fence == Fence::kProtection) {
    block->has_changed_left_guard = true;
    span.is_huge |= Advise(first, size + PageSize(), MADV_HUGEPAGE);
  }
  if (!OpenGuardIfPlain(*block, span.size) ||
      (!sees_pages && !SeemsFilled(begin, size)) || !Detach(block, &span))
    return;
  if (!sees_pages)
    RemoveMarkers(span.begin, span.size);
  ZeroSparsely(span.begin, span.size);
  if (keeps_all)
    LockPages(span.begin, span.size);
  PutSpan(span);
  vain_tries.Store(0);
}

bool ReusePages(LargeBlock *block, uptr size, const Span &span,
                bool is_growing) {
  const uptr begin = block->begin.Load();
  if (MemoryIsLocked())
    UnlockPages(span.begin, span.size);
  if (!Attach(block, span, size,
              is_growing && span.size <= size && !span.is_huge)) {
    UnmapSpan(span);
    return false;
  }
  block->reused_size = Min(span.size, size);
  block->idle_owners = span.idle_owners;
  block->is_huge = span.is_huge;
  if (KeepsAllMemory())
    LockPages(begin, size);
  return true;
}

void TransferPages(LargeBlock *source, uptr size, LargeBlock *target,
                   uptr target_size) {
  const uptr from = source->begin.Load(), to = target->begin.Load();
  Span span = {from, size, size, 0, false};
  if (source->guard.fence != Fence::kProtection || source->is_huge ||
      target->guard.fence != Fence::kProtection || IsLockingFutureMappings() ||
      !OpenGuardIfPlain(*source, size) || !Detach(source, &span))
    return CopyBytes(to, from, size);
  if (Attach(target, span, target_size, true))
    return;
  if (!IsReadableWord(to) &&
      !target->extent->region.Open(target->guard, to, target_size))
    ReportMmapFailureAndDie(target_size, "", "mmap", ENOMEM);
  CopyBytes(to, span.begin, size);
  UnmapSpan(span);
}

}  // namespace __hardened
