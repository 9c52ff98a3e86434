// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/lifecycle.h"

#include "block/address_map.h"
#include "block/canary.h"
#include "block/partitions.h"
#include "cache/cache_registry.h"
#include "heap/limits.h"
#include "heap/upkeep.h"
#include "memory/budget.h"
#include "memory/metadata.h"
#include "memory/stack_depot.h"
#include "platform/hardware.h"
#include "platform/libc.h"
#include "platform/system.h"
#include "platform/vdso.h"
#include "primary/primary.h"
#include "random/entropy.h"
#include "report/log.h"
#include "report/report.h"
#include "secondary/page_pool.h"
#include "secondary/secondary.h"
#include "secondary/unmapped_blocks.h"

namespace __hardened {

// These options need work in each call, which the fast path leaves out.
static bool OptionsAllowFastPath() {
  return !HasRssLimit() && !IsTagging() && !options().track_origins;
}

HARDENED_COLD static void InitPlatform() {
  const Options &o = options();
  if (o.minimal_syscalls)
    ForbidOptionalCalls();
  InitCpu();
  InitHardware(o.seal_metadata, !o.memory_tagging || !o.enabled ? Tagging::kOff
                                : o.memory_tagging_mode == kSynchronousTags
                                    ? Tagging::kSynchronous
                                    : Tagging::kAsynchronous);
  if (o.seal_metadata && !IsSealed())
    HARDENED_WARN(
        "seal_metadata has no effect: this machine has no protection key to "
        "give\n");
  InitVdso();
}

HARDENED_COLD static void InitMemory(bool keeps_to_usual_places) {
  Random seed;  // An initialiser would page in libc's memset.
  Zero(AddressOf(&seed), sizeof(seed));
  seed.SeedAtStartUp();
  if (!keeps_to_usual_places)
    InitPlacement(&seed);
  InitMetadata(&seed);
  Zero(AddressOf(&seed), sizeof(seed));
  InitBudget();
  InitRegions();
  if (options().track_origins)
    InitStackDepot();
}

HARDENED_COLD void InitHeap(const OptionSources &sources,
                            bool keeps_to_usual_places) {
  InitThreadFlag();
  InitOptions(sources);
  InitLog();
  InitPlatform();
  InitMemory(keeps_to_usual_places);
  // Small and busy records come first, to share pages.
  InitCanaries();
  InitPartitions();
  InitUpkeep();
  InitRssLimit();
  InitPagePool();
  InitSecondary();
  InitPrimary();
  InitCaches(OptionsAllowFastPath());
  InitUnmappedBlocks();
  if (options().scan_before_reuse)
    InitScan();
  InitAddressMap();
}

}  // namespace __hardened
