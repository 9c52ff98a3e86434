// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/findings.h"

#include "flags/options.h"
#include "memory/metadata.h"
#include "memory/stack_depot.h"
#include "report/log.h"
#include "report/report.h"

namespace __hardened {
namespace {

struct State {
  Mutex mutex;
  Findings last;
};

HARDENED_FROZEN State *state;

void PrintPinned(const Findings &found) {
  Printf("%zu freed block%s pinned, of %zu bytes; scan %zu read %llu KiB\n",
         found.pinned_blocks, found.pinned_blocks == 1 ? " is" : "s are",
         found.pinned_bytes, found.scans, found.work / kKiB);
  for (const PinnedBlock &block : found.oldest) {
    if (!block.origins.freed.thread)
      continue;
    Printf("A pinned %zu-byte block was freed by thread %u here:\n", block.size,
           block.origins.freed.thread);
    PrintFramesAndGoOn(LoadStack(block.origins.freed.stack));
  }
}

}  // namespace

HARDENED_COLD void InitFindings() { state = NewMetadataOrDie<State>(); }

Findings LastFindings() {
  const ScopedLock lock(&state->mutex);
  return state->last;
}

void PublishFindings(const Findings &findings) {
  const ScopedLock lock(&state->mutex);
  state->last = findings;
}

void TellFindings(bool was_requested) {
  static Atomic<bool> has_warned;
  const Findings found = LastFindings();
  if (found.shortfall && !has_warned.Exchange(true))
    HARDENED_WARN(
        "the promise of scan_before_reuse is reduced: %s, so the scan reads "
        "only the memory that it can find\n",
        found.shortfall);
  // verbosity=1 shows only requested scans, and scans 1, 2, 4, 8 and so on.
  if (options().verbosity > 1 ||
      (options().verbosity && (was_requested || IsPowerOfTwo(found.scans)))) {
    ScopedLog log;
    Headline("INFO");
    PrintPinned(found);
  }
}

void PrintScanStats() {
  if (!options().scan_before_reuse)
    return;
  const Findings found = LastFindings();
  Printf("Scan: ");
  PrintPinned(found);
  if (found.shortfall)
    Printf("The scan's promise is reduced: %s\n", found.shortfall);
}

}  // namespace __hardened
