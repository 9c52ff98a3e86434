// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "memory/region.h"

#include <errno.h>

#include "flags/options.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "platform/system.h"

namespace __hardened {
namespace {

constexpr int kInstallMarkers = 102, kRemoveMarkers = 103;  // Linux 6.13.

// The cost of an island: a cell that has mappings apart from its region's.
constexpr uptr kIslandMappings = 4;

struct State {
  Atomic<u8> proof;
  Atomic<bool> markers_refused;  // For the last region that asked for them.
  Atomic<uptr> thinned_cells;
  Atomic<uptr> failed_closes;
};

HARDENED_FROZEN State *state;

// qemu-user accepts the advice and does nothing, so success proves nothing.
bool ProveMarkers() {
  const uptr page = Map(0, PageSize(), Access::kRead, Accounting::kPooled);
  if (!page)
    return false;
  const bool proven =
      Advise(page, PageSize(), kInstallMarkers) && !IsReadableWord(page);
  Unmap(page, PageSize());
  return proven;
}

// Tests guard markers at first use, to keep start-up short. A failure may be
// temporary, so the test runs up to 4 times.
bool HasMarkers() {
  constexpr u8 kProven = 255, kMostTries = 4;
  const u8 tries = state->proof.Load();
  if (tries >= kMostTries || !options().guard_markers ||
      !MayMakeOptionalCalls() || IsLockingFutureMappings())
    return tries == kProven;
  const bool proven = ProveMarkers();
  state->proof.Store(proven ? kProven : tries + 1);
  return proven;
}

// The kernel refuses markers on locked pages, after it has marked those before.
bool InstallMarkers(uptr address, uptr size) {
  if (Advise(address, size, kInstallMarkers))
    return true;
  RemoveMarkers(address, size);
  return false;
}

// Closed pages would count against the limit on locked memory.
void UnlockClosed(uptr address, uptr size) {
  if (IsLockingFutureMappings())
    UnlockPages(address, size);
}

// A region may take 1/8 of the mappings left, so guards thin out gradually and
// no later class goes without. 1/8 of the budget is kept for freed blocks.
uptr MappingShare() {
  const uptr left = MappingsLeft();
  return (left - Min(left, MappingBudget() / 8)) / 8;
}

}  // namespace

HARDENED_COLD void InitRegions() { state = NewMetadataOrDie<State>(); }

GuardStats GetGuardStats() {
  return {HasMarkers() && !state->markers_refused.Load(),
          state->thinned_cells.Load(), state->failed_closes.Load()};
}

void Region::Charge(uptr mappings) {
  ChargeMappings(mappings);
  mappings_.Add(mappings);
}

bool Region::MakeIsland(CellGuard *guard) {
  if (!guard->is_island && MappingShare() && TakeMappings(kIslandMappings)) {
    mappings_.Add(kIslandMappings);
    guard->is_island = true;
  }
  return guard->is_island;
}

bool Region::FenceWithMarkers() {
  fence_ = Fence::kMarkers;
  return Protect(begin_, size_, OpenAccess());
}

bool Region::FenceThinly() {
  fence_ = Fence::kThinned;
  const uptr begin = CellBegin(0) + PageSize();
  if (!Protect(begin, CellBegin(shape_.cells) - begin, OpenAccess()))
    return false;
  const uptr step = DivideRoundingUp(shape_.cells, MappingShare() / 2 + 1);
  Charge(2);
  for (uptr cell = step; cell < shape_.cells; cell += step) {
    if (Protect(CellBegin(cell), PageSize(), Access::kNone))
      Charge(2);
  }
  state->thinned_cells.Add(shape_.cells);
  return true;
}

bool Region::Create(uptr begin, const Shape &shape) {
  begin_ = begin;
  size_ = SizeFor(shape);
  shape_ = shape;
  fence_ = Fence::kProtection;
  generation_ = Generation();
  mappings_.Store(0);
  Charge(1);
  if (shape.never_opened)
    return true;

  // Thinning saves no mappings in a region of one cell.
  const bool affordable = shape.cells == 1 || 2 * shape.cells <= MappingShare();
  // The page tables for markers on longer cells would take too much memory.
  constexpr uptr kLongestMarked = 32 * kMiB;
  bool use_markers = !(shape.prefer_protection && affordable) &&
                     shape.cell_size <= kLongestMarked && HasMarkers();
  if (use_markers) {
    // mlockall, a seccomp filter or a lack of memory can refuse them.
    use_markers = InstallMarkers(begin_, size_);
    if (use_markers == state->markers_refused.Load())
      state->markers_refused.Store(!use_markers);
  }
  if (!use_markers && affordable) {
    UnlockClosed(begin_, size_);
    // In a single cell, pages that were closed again may not merge with guards.
    Charge(shape.cells == 1 ? 4 : 2 * shape.cells);
    return true;
  }
  if (use_markers ? FenceWithMarkers() : FenceThinly())
    return true;
  fence_ = Fence::kProtection;
  if (!Destroy())
    ReturnMappings(mappings_.Load());
  return false;
}

bool Region::Destroy() {
  if (!Unmap(begin_, size_))
    return false;
  ReturnMappings(mappings_.Load());
  if (fence_ == Fence::kThinned)
    state->thinned_cells.Subtract(shape_.cells);
  return true;
}

bool Region::Open(const CellGuard &guard, uptr address, uptr size) {
  // Under MCL_FUTURE, the kernel locks a new mapping and faults it in.
  if (guard.fence != Fence::kThinned && IsLockingFutureMappings())
    return Replace(address, size, OpenAccess());
  if (guard.fence == Fence::kMarkers && !Advise(address, size, kRemoveMarkers))
    return Replace(address, size, OpenAccess());
  if (guard.fence == Fence::kProtection &&
      !Protect(address, size, OpenAccess()))
    return false;
  if (guard.exposed)
    ZeroPages(address, size);
  if (guard.fence == Fence::kMarkers && MemoryIsLocked())
    Populate(address, size);
  return true;
}

bool Region::ClosePart(const CellGuard &guard, uptr address, uptr size) {
  switch (guard.fence) {
    case Fence::kMarkers:
      return InstallMarkers(address, size);
    case Fence::kProtection:
      // One call purges, protects, and lets the neighbours merge again.
      if (!Replace(address, size, Access::kNone))
        return false;
      UnlockClosed(address, size);
      return true;
    case Fence::kThinned:
      break;
  }
  ZeroPages(address, size);
  return true;
}

void Region::CloseCell(CellGuard *guard, uptr address, uptr size) {
  if (ClosePart(*guard, address, size))
    return;
  if (guard->fence == Fence::kMarkers) {
    // Markers were refused, so the cell changes to protection for good. That
    // splits the region's mapping at the cell, and again at its open pages.
    const uptr index = (address - begin_ - shape_.head) / shape_.cell_size;
    const uptr cell = CellBegin(index), cell_size = CellBegin(index + 1) - cell;
    if (MakeIsland(guard) && Replace(cell, cell_size, Access::kNone)) {
      UnlockClosed(cell, cell_size);
      *guard = {Fence::kProtection, false, true};
      return;
    }
  }
  ZeroPages(address, size);
  if (guard->fence == Fence::kProtection &&
      Protect(address, size, Access::kNone))
    return;
  guard->exposed = true;
  NoteFailedClose();
}

int Region::Renew(CellGuard *guard, uptr address, uptr size) {
  // The kernel merges no new mapping with one that is inherited or locked.
  if ((generation_ != Generation() || MemoryIsLocked()) && !MakeIsland(guard))
    return ENOMEM;
  if (guard->fence == Fence::kThinned)
    return Overwrite(address, size, OpenAccess());
  if (guard->fence == Fence::kMarkers && !IsLockingFutureMappings()) {
    if (const int error = Overwrite(address, size, OpenAccess()))
      return error;
    if (InstallMarkers(address, size))
      return 0;
  }
  UnlockClosed(address, size);  // Or the limit might refuse the new mapping.
  if (const int error = Overwrite(address, size, Access::kNone))
    return error;
  UnlockClosed(address, size);
  if (!guard->is_island)
    Charge(kIslandMappings);
  *guard = {Fence::kProtection, false, true};
  return 0;
}

void NoteFailedClose() { state->failed_closes.Add(1); }

bool MarkGuard(uptr page) {
  return HasMarkers() && InstallMarkers(page, PageSize());
}

void RemoveMarkers(uptr address, uptr size) {
  Advise(address, size, kRemoveMarkers);
}

}  // namespace __hardened
