// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secondary/large_pages.h"

#include <errno.h>
#include <sys/mman.h>

#include "block/canary.h"
#include "flags/options.h"
#include "memory/budget.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "secondary/recycling.h"

namespace __hardened {

static CellGuard GuardOf(const LargeBlock &block) {
  return {block.has_moved_pages ? Fence::kProtection : block.guard.fence,
          block.guard.exposed};
}

bool GrowPages(LargeBlock *block, uptr from, uptr to) {
  if (from == to)
    return true;
  return block->extent->region.Open(GuardOf(*block), block->begin.Load() + from,
                                    to - from);
}

bool ShrinkPages(LargeBlock *block, uptr from, uptr to) {
  const uptr address = block->begin.Load() + to, size = from - to;
  CellGuard guard = GuardOf(*block);
  if (block->probe > to / PageSize())
    block->probe = 0;
  // A new mapping would not merge with moved pages when the block grows again.
  if (block->has_moved_pages) {
    if (!Protect(address, size, Access::kNone))
      return false;
    block->guard.exposed |= !Discard(address, size);
    return true;
  }
  if (guard.fence == Fence::kMarkers)
    return block->extent->region.ClosePart(guard, address, size);
  return block->extent->region.Renew(&guard, address, size) == 0;
}

static int RenewCell(LargeBlock *block, uptr size) {
  Region &region = block->extent->region;
  if (block->guard.fence != Fence::kThinned)
    return region.Renew(&block->guard, block->CellBegin(), block->CellSize());
  return size ? region.Renew(&block->guard, block->begin.Load(), size) : 0;
}

// For when the kernel refuses a new mapping.
static void CloseInPlace(LargeBlock *block, uptr size) {
  const uptr begin = block->begin.Load();
  const bool is_plain = block->close_error != EPERM &&
                        !block->has_moved_pages && PagesArePlain(*block, size);
  if (is_plain) {
    block->extent->region.CloseCell(&block->guard, begin, size);
    block->close_error = 0;
    return;
  }
  // The pages may be a file's, so they are not written to.
  Discard(begin, size);
  if (internal_mprotect(At<void>(begin), size, PROT_NONE) != 0)
    NoteFailedClose();
}

void ClosePages(LargeBlock *block, uptr size) {
  if (block->has_moved_pages)
    ReturnMappings(kMovedMappings);
  block->close_error = RenewCell(block, size);
  if (block->close_error && size)
    CloseInPlace(block, size);
  block->has_moved_pages = false;
  block->probe = block->reuses = 0;
}

// Only for the length of the quarantine, which bounds the mappings.
void SealThinnedCell(LargeBlock *block, uptr size) {
  if (block->guard.fence != Fence::kThinned || !size || block->close_error ||
      !TakeMappings(2))
    return;
  if (Protect(block->begin.Load(), size, Access::kNone))
    block->sealed_size = size;
  else
    ReturnMappings(2);
}

bool PrepareForReuse(LargeBlock *block) {
  if (block->close_error && block->close_error != EPERM)
    block->close_error =
        RenewCell(block, block->PagesFor(block->State().Load().size()));
  if (block->sealed_size &&
      Protect(block->begin.Load(), block->sealed_size, Access::kReadWrite)) {
    block->sealed_size = 0;
    ReturnMappings(2);
  }
  return !block->close_error && !block->sealed_size;
}

void WriteLeadCanary(const LargeBlock &block) {
  if (block.lead.Load() && options().canaries)
    WriteCanary(*block.extent, block.address() - kCanarySize);
}

static uptr LastPageOf(const LargeBlock &block, uptr size) {
  return block.begin.Load() + block.PagesFor(size) - PageSize();
}

// Only private, anonymous memory takes this advice. A report follows if it
// does.
static bool MayBeFile(uptr page) {
  return MayMakeOptionalCalls() &&
         internal_madvise(page, PageSize(), MADV_WIPEONFORK) == -EINVAL &&
         Advise(page, PageSize(), MADV_KEEPONFORK);
}

static sptr FindDamageAfter(const LargeBlock &block, uptr size) {
  // Where guards are thinned out, the words beside the pages stand in for them.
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
    return -1 - __builtin_clzl(damage) / 8;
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
