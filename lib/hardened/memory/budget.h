// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the heap may take of the things that it shares with the program: the
// kernel's count of mappings, the address space under a limit, and memory that
// is not in use.

#pragma once

#include "platform/common.h"

namespace __hardened {

void InitBudget();

// Half of vm.max_map_count is the heap's.
uptr MappingBudget();
uptr MappingsLeft();
ALWAYS_INLINE bool MappingsArePlentiful() {
  return MappingsLeft() > MappingBudget() / 2;
}
// Whether a block may still have an extent of its own.
ALWAYS_INLINE bool HasMappingsToSpare() {
  return MappingsLeft() > MappingBudget() / 4;
}
// For mappings that the heap can do without. Fails above 15/16 of the budget.
bool TakeMappings(uptr count);
// For the few mappings that an extent cannot do without. Never fails.
void ChargeMappings(uptr count);
void ReturnMappings(uptr count);

// The lower of RLIMIT_AS and RLIMIT_DATA as last seen, or RLIMIT_MEMLOCK while
// that applies to every new mapping; or kUnlimited.
uptr AddressSpaceLimit();
ALWAYS_INLINE bool AddressSpaceIsLimited() {
  return AddressSpaceLimit() != kUnlimited;
}
void RefreshAddressSpaceLimit();

// What the program has asked of mlockall.
enum class Locking : u8 { kNone, kCurrent, kFuture };
void NoteLocking(Locking locking);
bool MemoryIsLocked();
bool IsLockingFutureMappings();

// release_to_os_interval_ms, until the program changes it with mallopt. 0 keeps
// no free memory, and negative keeps all for ever.
s64 ReleaseIntervalMs();
void SetReleaseIntervalMs(s64 interval);

// mallopt(M_TRIM_THRESHOLD, -1). Keeping memory leaves idle slabs accessible,
// so the request holds only while the program has locked its memory too.
void AskToKeepAllMemory(bool keep);
bool KeepsAllMemory();

// The clock by which free memory ages; see heap/upkeep.h.
u32 CurrentTick();
void AddTicks(u32 ticks);

}  // namespace __hardened
