// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/scanning.h"

#include "cache/cache_registry.h"
#include "errors/errors.h"
#include "memory/gate.h"
#include "memory/stack_depot.h"
#include "primary/primary.h"
#include "report/log.h"

namespace __hardened {

static void PrintPinned(const ScanStats &stats) {
  Printf("%zu freed block%s pinned, of %zu bytes; scan %zu read %zu KiB\n",
         stats.pinned_blocks, stats.pinned_blocks == 1 ? " is" : "s are",
         stats.pinned_bytes, stats.scans, stats.bytes_read / kKiB);
  for (const PinnedBlock &block : stats.oldest) {
    if (!block.origins.freed.thread)
      continue;
    Printf("A pinned %zu-byte block was freed by thread %u here:\n", block.size,
           block.origins.freed.thread);
    PrintFramesAndGoOn(LoadStack(block.origins.freed.stack));
  }
}

NOINLINE static void Tell(bool was_requested) {
  static Atomic<bool> has_warned;
  const ScanStats stats = GetScanStats();
  if (stats.shortfall && !has_warned.Exchange(true))
    HARDENED_WARN(
        "the promise of scan_before_reuse is reduced: %s, so the scan reads "
        "only the memory that it can find\n",
        stats.shortfall);
  // Scans are too many to show each.
  if (options().verbosity > 1 ||
      (options().verbosity && (was_requested || IsPowerOfTwo(stats.scans)))) {
    ScopedLog log;
    Headline("INFO");
    PrintPinned(stats);
  }
}

void ReportDirtySlotIfAny(const char *function) {
  Atomic<uptr> &dirty_slot = GetSlabTotals().dirty_slot;
  if (LIKELY(!dirty_slot.Load()))
    return;
  if (const uptr address = dirty_slot.Exchange(0))
    ReportDirtySlot(address, FindBlock(address).state, {function, 0});
}

bool ScanAndTell(Urgency urgency) {
  if (!options().scan_before_reuse || !Scan(urgency))
    return false;
  ReportDirtySlotIfAny("scan");
  Tell(false);
  return true;
}

uptr ScanOnRequest(uptr stack) {
  if (!options().scan_before_reuse)
    return 0;
  const ScopedEntry entry;
  ForEachIdleLane([](Cache *cache, uptr bin) { cache->Flush(bin); });
  ScanFrom(stack, Urgency::kNow);
  ReportDirtySlotIfAny("__hardened_scan");
  Tell(true);
  return GetScanStats().pinned_blocks;
}

void PrintScanStats() {
  if (!options().scan_before_reuse)
    return;
  const ScanStats stats = GetScanStats();
  Printf("Scan: ");
  PrintPinned(stats);
  if (stats.shortfall)
    Printf("The scan's promise is reduced: %s\n", stats.shortfall);
}

}  // namespace __hardened
