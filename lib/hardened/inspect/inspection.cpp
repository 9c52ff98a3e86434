// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "inspect/inspection.h"

#include "block/address_map.h"
#include "block/tags.h"
#include "cache/cache_registry.h"
#include "flags/options.h"
#include "inspect/status.h"
#include "memory/budget.h"
#include "memory/gate.h"
#include "memory/metadata.h"
#include "memory/stack_depot.h"
#include "platform/bytes.h"
#include "platform/hardware.h"
#include "primary/primary.h"
#include "report/log.h"
#include "scan/findings.h"
#include "secondary/page_pool.h"

namespace __hardened {

HeapTotals GetHeapTotals() {
  const InsideHeap inside;
  HeapTotals totals;
  totals.small_open_bytes = GetSlabTotals().open_bytes.Read();
  totals.small_live_bytes = Min(LiveSmallBytes(), totals.small_open_bytes);
  totals.large = GetLargeStats();
  totals.pooled_bytes = PooledBytes();
  totals.releasable_bytes =
      GetSlabTotals().idle_bytes.Read() + totals.pooled_bytes;
  totals.reserved_bytes = ReservedBytes();
  totals.metadata_bytes = MetadataBytes();
  return totals;
}

void GetClassStats(ClassStats *stats) {
  const ScopedEntry entry;
  Zero(AddressOf(stats), sizeof(*stats));
  ForEachBin([stats](Bin *bin) {
    LockedBin(bin)->AddStats(&stats->of[bin->class_id()]);
  });
  AddCacheStats(stats->of);
}

void ForEachLiveBlock(uptr begin, uptr size, BlockVisitor visit,
                      void *context) {
  const InsideHeap inside;
  struct Filter {
    uptr begin, size;
    BlockVisitor visit;
    void *context;
  } filter = {WithoutTag(begin), size, visit, context};
  const BlockVisitor filtered = [](uptr address, uptr bytes, void *argument) {
    const auto *wanted = static_cast<Filter *>(argument);
    if (address < wanted->begin || address - wanted->begin >= wanted->size)
      return;
    const uptr pointer = PointerTo(FindBlock(address));
    const OutsideHeap outside;
    wanted->visit(pointer, bytes, wanted->context);
  };
  // No lock is held, so the visitor may allocate.
  const ScopedStop stop;
  ForEachBin([&](Bin *bin) {
    bin->VisitSlabs([&](const Slab *slab) {
      const uptr touched = (LockedBin(bin), slab->touched_slots);
      for (uptr number = 0; number < touched; ++number) {
        const BlockState state = slab->slot(number).word().Load();
        if (state.is_live())
          filtered(slab->slot(number).address(), state.size(), &filter);
      }
    });
  });
  ForEachLargeBlock(filtered, &filter);
}

static void PrintClasses() {
  ClassStats stats;
  GetClassStats(&stats);
  Printf(
      "  slot size      live  live KiB    cached quarantined  open KiB "
      "released KiB\n");
  for (uptr id = 0; id < kNumClasses; ++id) {
    const BinStats &s = stats.of[id];
    if (s.is_empty())
      continue;
    Printf("  %9zu %9zu %9zu %9zu %11zu %9zu %12zu\n", id ? SlotSizeOf(id) : 0,
           s.live_blocks, DivideRoundingUp(s.live_bytes, kKiB), s.cached_blocks,
           s.quarantined_blocks, s.open_bytes / kKiB, s.released_bytes / kKiB);
  }
}

static void AddFigures(Json *json, const HeapTotals &totals) {
  json->String("kind", "statistics");
  json->Number("live_bytes", totals.live_bytes());
  json->Number("open_bytes", totals.open_bytes());
  json->Number("reserved_bytes", totals.reserved_bytes);
  json->Number("metadata_bytes", totals.metadata_bytes);
  if (options().scan_before_reuse)
    json->Number("pinned_blocks", LastFindings().pinned_blocks);
  json->Open("defences", '{');
  ForEachDefence([](const char *name, const char *value,
                    void *to) { static_cast<Json *>(to)->String(name, value); },
                 json);
  json->Close('}');
}

void PrintStats() {
  const InsideHeap inside;
  const HeapTotals t = GetHeapTotals();
  Printf("HardenedHeap statistics\n");
  Printf("Small blocks: %zu bytes live, in %zu KiB of slabs\n",
         t.small_live_bytes, t.small_open_bytes / kKiB);
  PrintClasses();
  Printf(
      "Large blocks: %zu live, of %zu bytes; %zu quarantined; %zu KiB of pages "
      "kept\n",
      t.large.live_blocks, t.large.live_bytes, t.large.quarantined_blocks,
      t.pooled_bytes / kKiB);
  Printf(
      "Address space: %zu KiB for blocks, %zu KiB for metadata; %zu of %zu "
      "mappings budgeted\n",
      t.reserved_bytes / kKiB, t.metadata_bytes / kKiB,
      MappingBudget() - MappingsLeft(), MappingBudget());
  if (options().sample_rate)
    Printf("Sampled blocks: %zu live, counted as large; %zu so far\n",
           t.large.sampled_blocks, t.large.samples_taken);
  if (options().track_origins)
    Printf("Origins: %zu KiB of stacks\n", StackDepotBytes() / kKiB);
  PrintScanStats();
  PrintDefences();
  const GuardStats guards = GetGuardStats();
  if (guards.thinned_cells)
    Printf(
        "Guards are thinned out around %zu slabs and large blocks, to stay "
        "within the budget of mappings\n",
        guards.thinned_cells);
  if (KeepsAllMemory())
    Printf(
        "Idle memory is kept and stays accessible: the program has locked its "
        "memory, and turned trimming off\n");
  if (guards.failed_closes)
    Printf("Freed pages stayed accessible %zu times: the system refused\n",
           guards.failed_closes);
  if (Json *json = ScopedLog::Current()->json())
    AddFigures(json, t);
}

}  // namespace __hardened
