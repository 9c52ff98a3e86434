// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/lifecycle.h"

#include "base/budget.h"
#include "base/entropy.h"
#include "base/hardware.h"
#include "base/metadata.h"
#include "base/start_up.h"
#include "base/termination.h"
#include "heap/address_map.h"
#include "heap/cache_registry.h"
#include "heap/canary.h"
#include "heap/class_choice.h"
#include "heap/copy_check.h"
#include "heap/idle_policy.h"
#include "heap/page_pool.h"
#include "heap/partitions.h"
#include "heap/rss_limit.h"
#include "heap/secondary.h"
#include "heap/unmapped_blocks.h"
#include "heap/upkeep.h"

namespace __hardened {

HARDENED_FROZEN static Atomic<uptr> *stop_depth;
using LockWalk = void (*)(LockVisitor);
HARDENED_FROZEN static LockWalk for_each_outer_lock;

// These need work in each call that the fast path leaves out.
static bool OptionsAllowFastPath() {
  return !HasRssLimit() && !IsTagging() && !options().track_origins;
}

HARDENED_COLD void InitHeap(const OptionSources &sources,
                            void (*outer_locks)(LockVisitor)) {
  for_each_outer_lock = outer_locks;
  InitBase(sources);
  // Small and busy records come first, to share pages.
  stop_depth = NewMetadataOrDie<Atomic<uptr>>();
  InitSizeClasses();
  InitClassChoice();
  InitCanaries();
  InitPartitions();
  InitIdlePolicy();
  InitUpkeep();
  InitRssLimit();
  InitPagePool();
  InitSecondary();
  InitPrimary();
  InitCaches(OptionsAllowFastPath() ? kMaxNarrowSize : 0);
  InitUnmappedBlocks();
  InitAddressMap();
  InitCopyCheck();
}

// This is the lock order.
static void ForEachLock(LockVisitor visit, bool unlocking) {
  if (for_each_outer_lock)
    for_each_outer_lock(visit);
  ForEachCacheLock(visit);
  ForEachPrimaryLock(visit, unlocking);
  ForEachSecondaryLock(visit);
  ForEachPagePoolLock(visit);
  ForEachAddressMapLock(visit);
  ForEachBaseLock(visit);
}

void StopHeap(bool pause_caches) {
  const InsideHeap inside;
  if (!IsHoldingEveryLock()) {
    ForEachLock([](Mutex *mutex) { mutex->Lock(); }, false);
    SetHoldingEveryLock(true);
  }
  stop_depth->Add(1);
  if (pause_caches)
    PauseOwnedCaches(true);
}

void ResumeHeap() {
  const InsideHeap inside;
  if (!stop_depth->Load() || stop_depth->Subtract(1))
    return;
  PauseOwnedCaches(false);
  SetHoldingEveryLock(false);
  ForEachLock([](Mutex *mutex) { mutex->Unlock(); }, true);
}

void AfterFork(bool in_child) {
  const InsideHeap inside;
  SplitEntropyAfterFork(in_child);
  if (!in_child)
    return;
  NoteProcessId();
  NoteFutureLocking(false);
  ForgetOtherReporterAfterFork();
  ResetCachesAfterFork();
  if (IsHoldingEveryLock())
    AbandonPageMoves();
}

}  // namespace __hardened
