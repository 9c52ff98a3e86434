// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "inspect/status.h"

#include "flags/options.h"
#include "inspect/status_record.h"
#include "memory/region.h"
#include "platform/hardware.h"

namespace __hardened {

// clang-format off
#define HARDENED_FOR_EACH_DEFENCE(X)                                           \
  X(zero_on_free, o.zero_on_free)                                              \
  X(check_write_after_free, o.check_write_after_free)                          \
  X(canaries, o.canaries)                                                      \
  X(randomize_slots, o.randomize_slots)                                        \
  X(thread_quarantine, o.thread_local_quarantine_size_kb)                      \
  X(process_quarantine, o.quarantine_size_kb)                                  \
  X(large_quarantine,                                                          \
    o.large_quarantine_queue_length || o.large_quarantine_random_length)       \
  X(slab_quarantine, o.slab_quarantine_random_length)                          \
  X(slab_guards, o.guard_slab_interval)                                        \
  X(guards, true)                                                              \
  X(scan_before_reuse, o.scan_before_reuse)                                    \
  X(check_copies, o.check_copies)                                              \
  X(seal_metadata, IsSealed())                                                 \
  X(memory_tagging, IsTagging())                                               \
  X(sampling, o.sample_rate)                                                   \
  X(track_origins, o.track_origins)                                            \
  X(handle_segv, o.handle_segv)                                                \
  X(dealloc_type_mismatch, o.dealloc_type_mismatch)                            \
  X(delete_size_mismatch, o.delete_size_mismatch)
// clang-format on

HARDENED_FROZEN static volatile StatusRecord record = {HARDENED_STATUS_MAGIC, 0,
                                                       0, 0, 0};

HARDENED_COLD void PublishStatus(const char *why_not_active) {
  const Options &o = options();
  u64 defences = 0, bit = 0;
#define HARDENED_BIT(name, is_on) defences |= u64{(is_on) != 0} << bit++;
#define HARDENED_NAME(name, is_on) " " #name
  HARDENED_FOR_EACH_DEFENCE(HARDENED_BIT)
  record.why_not_active = AddressOf(why_not_active);
  record.defence_names =
      AddressOf(HARDENED_FOR_EACH_DEFENCE(HARDENED_NAME)) + 1;
  record.defences = defences;
  record.self = AddressOf(&record);
}

const char *WhyNotActive() { return At<const char>(record.why_not_active); }

static const char *DescribeGuards() {
  const InsideHeap inside;
  const GuardStats guards = GetGuardStats();
  if (guards.thinned_cells)
    return "thinned";
  return guards.markers_work ? "markers" : "mprotect";
}

static const char *DescribeDefence(const char *name) {
  if (internal_strcmp(name, "guards") == 0)
    return DescribeGuards();
  if (internal_strcmp(name, "memory_tagging") == 0)
    return options().memory_tagging_mode == kSynchronousTags ? "sync" : "async";
  return "on";
}

void ForEachDefence(DefenceVisitor visit, void *context) {
  if (WhyNotActive())
    return;
  const Options &o = options();
#define HARDENED_VISIT(name, is_on) \
  visit(#name, (is_on) ? DescribeDefence(#name) : "off", context);
  HARDENED_FOR_EACH_DEFENCE(HARDENED_VISIT)
}

void PrintDefences() {
  if (WhyNotActive())
    return Printf("Not active: %s\n", WhyNotActive());
  Printf("Defences:");
  ForEachDefence([](const char *name, const char *value,
                    void *) { Printf(" %s=%s", name, value); },
                 nullptr);
  Printf("\n");
}

}  // namespace __hardened
