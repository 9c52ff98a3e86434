// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "memory/budget.h"

#include <sys/resource.h>

#include "flags/options.h"
#include "memory/metadata.h"
#include "platform/mapping.h"
#include "platform/system.h"

namespace __hardened {
namespace {

struct State {
  Atomic<uptr> mappings_taken;
  Atomic<uptr> address_space_limit;
  Atomic<s64> release_interval_ms;
  Atomic<u32> tick;
  Atomic<bool> asked_to_keep;
  Atomic<u32> locked_in;    // A generation: fork ends mlockall's effect.
  Atomic<uptr> lock_limit;  // 0 if new mappings are not locked.
};

HARDENED_FROZEN State *state;
HARDENED_FROZEN uptr mapping_budget;

}  // namespace

// Guards count against the limit on data too, where they are markers.
static uptr ReadLimits() {
  return Min(kAddressSpace,
             Min(ResourceLimit(RLIMIT_AS), ResourceLimit(RLIMIT_DATA)));
}

HARDENED_COLD void InitBudget() {
  constexpr uptr kKernelDefault = 65530;
  uptr limit;
  if (!ReadNumber("/proc/sys/vm/max_map_count", 0, &limit))
    limit = kKernelDefault;
  mapping_budget = limit / 2;
  state = NewMetadataOrDie<State>();
  // Pays for metadata up front: each chunk adds a quarter, so chunks stay few.
  ChargeMappings(Min<uptr>(256, mapping_budget / 8));
  state->address_space_limit.Store(ReadLimits());
  SetReleaseIntervalMs(options().release_to_os_interval_ms);
}

uptr MappingBudget() { return mapping_budget; }

uptr MappingsLeft() {
  return mapping_budget - Min(mapping_budget, state->mappings_taken.Load());
}

bool TakeMappings(uptr count) {
  if (state->mappings_taken.Add(count) <= mapping_budget - mapping_budget / 16)
    return true;
  ReturnMappings(count);
  return false;
}

void ChargeMappings(uptr count) { state->mappings_taken.Add(count); }

void ReturnMappings(uptr count) { state->mappings_taken.Subtract(count); }

uptr AddressSpaceLimit() {
  const uptr lock_limit = MemoryIsLocked() ? state->lock_limit.Load() : 0;
  return Min(state->address_space_limit.Load(),
             lock_limit ? lock_limit : kUnlimited);
}

static uptr ReadLockLimit() {
  const uptr limit =
      MayMakeOptionalCalls() ? ResourceLimit(RLIMIT_MEMLOCK) : kUnlimited;
  if (limit > kMaxAllocationSize)
    return kUnlimited;
  // Only a privileged process can map more than the limit.
  const uptr size = RoundUpToPage(limit + 1);
  const uptr probe = Map(0, size, Access::kNone, Accounting::kPooled);
  if (!probe)
    return Max<uptr>(limit, 1);
  Unmap(probe, size);
  return kUnlimited;
}

void NoteLocking(Locking locking) {
  state->locked_in.Store(locking != Locking::kNone ? Generation() : 0);
  state->lock_limit.Store(locking == Locking::kFuture ? ReadLockLimit() : 0);
}

bool MemoryIsLocked() { return state->locked_in.Load() == Generation(); }

bool IsLockingFutureMappings() {
  return state->lock_limit.Load() && MemoryIsLocked();
}

s64 ReleaseIntervalMs() {
  return KeepsAllMemory() ? -1 : state->release_interval_ms.Load();
}

void SetReleaseIntervalMs(s64 interval) {
  state->release_interval_ms.Store(interval);
}

void AskToKeepAllMemory(bool keep) { state->asked_to_keep.Store(keep); }

bool KeepsAllMemory() {
  return state->asked_to_keep.Load() && MemoryIsLocked();
}

u32 CurrentTick() { return state->tick.Load(); }

void AddTicks(u32 ticks) { state->tick.Add(ticks); }

void RefreshAddressSpaceLimit() {
  if (MayMakeOptionalCalls())
    state->address_space_limit.Store(ReadLimits());
  if (IsLockingFutureMappings())
    state->lock_limit.Store(ReadLockLimit());
}

}  // namespace __hardened
