// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/release_interval.h"

#include "base/metadata.h"
#include "base/options.h"

namespace __hardened {

HARDENED_FROZEN static Atomic<s64> *interval_ms;

void InitReleaseInterval() {
  interval_ms = NewMetadataOrDie<Atomic<s64>>();
  SetReleaseIntervalMs(options().release_to_os_interval_ms);
}

s64 ReleaseIntervalMs() { return interval_ms->Load(); }

void SetReleaseIntervalMs(s64 interval) { interval_ms->Store(interval); }

}  // namespace __hardened
