// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/large_pages.h"

#include <errno.h>
#include <sys/mman.h>

#include "block/canary.h"
#include "flags/options.h"
#include "memory/budget.h"
#include "platform/residency.h"
#include "platform/system.h"

namespace __hardened {

// Whether the page before the block is an inaccessible mapping.
static bool HasProtectedGuard(const LargeBlock &block) {
  return block.guard.fence == Fence::kProtection && !block.has_marked_guard;
}

static void CloseGuard(const LargeBlock &block) {
  if (HasProtectedGuard(block))
    Protect(block.begin.Load() - PageSize(), PageSize(), Access::kNone);
}

bool OpenGuardIfPlain(LargeBlock &block, uptr size) {
  const uptr guard = block.begin.Load() - PageSize();
  block.has_changed_left_guard = true;
  if (!MayMakeOptionalCalls() ||
      (HasProtectedGuard(block) &&
       !Protect(guard, PageSize(), Access::kReadWrite)))
    return false;
  if (SeemsOneMapping(guard, PageSize() + size))
    return true;
  CloseGuard(block);
  return false;
}

bool PagesArePlain(LargeBlock &block, uptr size) {
  if (!OpenGuardIfPlain(block, size))
    return false;
  const bool is_certain = !IsAtMappingLimit(block.begin.Load());
  CloseGuard(block);
  return is_certain;
}

// At the limit of mappings, pages can be neither replaced nor shown to be
// plain. Makes them writable, and returns whether they are private, anonymous
// and unlocked, as MADV_FREE demands. Their contents may be lost.
static bool ResetAtMappingLimit(uptr begin, uptr size) {
  return IsAtMappingLimit(begin) &&
         internal_mprotect(At<void>(begin), size, PROT_READ | PROT_WRITE) ==
             0 &&
         Advise(begin, size, MADV_FREE);
}

bool GrowPages(LargeBlock *block, uptr from, uptr to) {
  return from == to || block->extent->region.Open(
                           block->guard, block->begin.Load() + from, to - from);
}

bool ShrinkPages(LargeBlock *block, uptr from, uptr to) {
  const uptr address = block->begin.Load() + to, size = from - to;
  Region &region = block->extent->region;
  block->has_changed_right_guard = true;
  if (!MayMakeOptionalCalls())
    return region.Renew(&block->guard, address, size) == 0;
  // Closes in place: a new mapping might not merge when the block grows again.
  if (block->guard.fence != Fence::kMarkers)
    RemoveMarkers(address, size);
  if (block->guard.fence != Fence::kProtection)
    return region.ClosePart(block->guard, address, size);
  if (!Protect(address, size, Access::kNone))
    return false;
  if (MemoryIsLocked())
    UnlockPages(address, size);
  block->guard.exposed |= !Discard(address, size);
  return true;
}

static int RenewCell(LargeBlock *block, uptr size) {
  Region &region = block->extent->region;
  // mlockall has locked the guards too.
  if (block->guard.fence == Fence::kMarkers ||
      (block->guard.fence == Fence::kProtection && MemoryIsLocked()))
    return region.Renew(&block->guard, block->CellBegin(), block->CellSize());
  // Only what has changed is replaced, so the kernel has no mapping to split.
  uptr begin = block->begin.Load(), end = begin + size;
  if (block->guard.fence == Fence::kProtection) {
    if (block->has_changed_left_guard)
      begin -= PageSize();
    if (block->has_changed_right_guard)
      end = block->CellBegin() + block->CellSize();
  }
  return begin < end ? region.Renew(&block->guard, begin, end - begin) : 0;
}

// Closes plain pages without a new mapping.
static bool CloseInPlace(LargeBlock *block, uptr size, bool is_last_resort) {
  const uptr begin = block->begin.Load();
  if (block->has_moved_pages ||
      !(PagesArePlain(*block, size) ||
        (is_last_resort && ResetAtMappingLimit(begin, size))))
    return false;
  // The guard marker before the pages may have left with them for the pool.
  const uptr before = block->guard.fence == Fence::kMarkers ? PageSize() : 0;
  if (!before)
    RemoveMarkers(begin, size);
  block->extent->region.CloseCell(&block->guard, begin - before, before + size);
  return true;
}

// The program may have called mseal on the pages, so no error is fatal.
static bool Forbid(uptr begin, uptr size) {
  return internal_mprotect(At<void>(begin), size, PROT_NONE) == 0;
}

// Forbids the pages until PrepareForReuse. That borrows two mappings, and the
// length of the quarantine bounds how many are out at once.
static bool ForbidUntilReuse(LargeBlock *block, uptr size) {
  if (!TakeMappings(2))
    return false;
  if (Forbid(block->begin.Load(), size))
    block->forbidden_size = size;
  else
    ReturnMappings(2);
  return block->forbidden_size;
}

// A cell of markers shares its mapping with its neighbours, and a new one might
// not merge with theirs. So the cell is renewed only if it is not plain.
void ClosePages(LargeBlock *block, uptr size) {
  const bool shares_mapping =
      block->guard.fence != Fence::kProtection && !MemoryIsLocked();
  block->close_error = shares_mapping && CloseInPlace(block, size, false)
                           ? 0
                           : RenewCell(block, size);
  if (block->close_error && size) {
    if (block->close_error != EPERM && CloseInPlace(block, size, true)) {
      block->close_error = 0;
    } else {
      // The pages may be a file's, so they are not written to.
      const uptr begin = block->begin.Load();
      Discard(begin, size);
      if (block->guard.fence == Fence::kProtection
              ? !Forbid(begin, size)
              : !ForbidUntilReuse(block, size))
        NoteFailedClose();
    }
  }
  if (block->has_moved_pages)
    ReturnMappings(kMovedMappings);
  block->has_moved_pages = block->has_marked_guard = block->is_huge = false;
  if (!block->close_error)
    block->has_changed_left_guard = block->has_changed_right_guard = false;
  block->reused_size = 0;
}

void ForbidThinnedCell(LargeBlock *block, uptr size) {
  if (block->guard.fence == Fence::kThinned && size && !block->close_error)
    ForbidUntilReuse(block, size);
}

bool PrepareForReuse(LargeBlock *block) {
  bool is_renewed = false;
  if (block->close_error && block->close_error != EPERM) {
    const uptr size = block->PagesFor(block->State().Load().size());
    block->close_error = RenewCell(block, Max(size, block->forbidden_size));
    is_renewed = !block->close_error;
  }
  if (block->forbidden_size) {
    // Newer frees need the two mappings more. The pages may be those of a
    // read-only file, so no error is fatal.
    if (!is_renewed &&
        internal_mprotect(At<void>(block->begin.Load()), block->forbidden_size,
                          PROT_READ | PROT_WRITE) != 0)
      return false;
    if (block->close_error)
      NoteFailedClose();
    block->forbidden_size = 0;
    ReturnMappings(2);
  }
  return !block->close_error;
}

void WriteLeadCanary(const LargeBlock &block) {
  if (block.lead.Load() && options().canaries)
    WriteCanary(*block.extent, block.address() - kCanarySize);
}

static uptr LastPageOf(const LargeBlock &block, uptr size) {
  return block.begin.Load() + block.PagesFor(size) - PageSize();
}

// Only private, anonymous memory accepts MADV_WIPEONFORK. The advice is not
// undone, since a report then ends the process. MADV_KEEPONFORK tells a file
// from a kernel that knows neither.
static bool MayBeFile(uptr page) {
  return MayMakeOptionalCalls() &&
         internal_madvise(page, PageSize(), MADV_WIPEONFORK) == -EINVAL &&
         Advise(page, PageSize(), MADV_KEEPONFORK);
}

static sptr FindDamageAfter(const LargeBlock &block, uptr size) {
  // A thinned cell may lack guards, so the 8 bytes past its pages must be zero.
  const uptr beside = block.guard.fence == Fence::kThinned ? 8 : 0;
  const uptr end = block.address() + size;
  const uptr slack = LastPageOf(block, size) + PageSize() - end + beside;
  if (IsZero(end, slack))
    return 0;
  const uptr offset = FirstNonZero(end, slack);
  return offset < slack - beside && MayBeFile(LastPageOf(block, size))
             ? 0
             : static_cast<sptr>(size + offset);
}

static sptr FindDamageBefore(const LargeBlock &block) {
  const uptr address = block.address(), lead = block.lead.Load();
  if (const u64 damage =
          lead ? CanaryDamage(*block.extent, address - kCanarySize) : 0)
    return -1 - __builtin_clzll(damage) / 8;
  const uptr first =
      block.begin.Load() - (block.guard.fence == Fence::kThinned ? 8 : 0);
  const uptr zeros = address - first - (lead ? kCanarySize : 0);
  return IsZero(first, zeros)
             ? 0
             : static_cast<sptr>(first + FirstNonZero(first, zeros) - address);
}

sptr FindLargeDamage(const LargeBlock &block, uptr size) {
  const sptr after = FindDamageAfter(block, size);
  return after ? after : FindDamageBefore(block);
}

bool HasLargeDamageAtFree(const LargeBlock &block, uptr size) {
  // A page that is not in memory may belong to userfaultfd, and hang its
  // reader.
  const uptr page = LastPageOf(block, size);
  u8 state = 1;
  const bool is_readable =
      IsAligned(block.address() + size, PageSize()) ||
      ((!FindResidentPages(page, PageSize(), &state) || (state & 1)) &&
       IsReadableWord(page + PageSize() - 4));
  return (is_readable && FindDamageAfter(block, size)) ||
         FindDamageBefore(block);
}

}  // namespace __hardened
