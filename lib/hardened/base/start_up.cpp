// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "base/start_up.h"

#include "base/budget.h"
#include "base/bytes.h"
#include "base/entropy.h"
#include "base/hardware.h"
#include "base/metadata.h"
#include "base/region.h"
#include "base/stack_depot.h"
#include "base/vdso.h"

namespace __hardened {

HARDENED_COLD void InitBase(const OptionSources &sources) {
  InitOptions(sources);
  InitCpu();
  InitHardware();
  InitVdso();
  Random seed;  // An initialiser would page in libc's memset.
  Zero(AddressOf(&seed), sizeof(seed));
  seed.SeedAtStartUp();
  InitPlacement(&seed);
  InitMetadata(&seed);
  Zero(AddressOf(&seed), sizeof(seed));
  InitBudget();
  InitRegions();
  if (options().track_origins)
    InitStackDepot();
}

void ForEachBaseLock(LockVisitor visit) {
  ForEachStackDepotLock(visit);
  ForEachMetadataLock(visit);
  ForEachEntropyLock(visit);
}

}  // namespace __hardened
