// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// When to scan. search.cpp has the steps of a scan.

#include "scan/scan.h"

#include <signal.h>
#include <sys/syscall.h>

#include "cache/cache_registry.h"
#include "errors/errors.h"
#include "memory/budget.h"
#include "memory/gate.h"
#include "memory/metadata.h"
#include "platform/bytes.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "primary/primary.h"
#include "scan/findings.h"
#include "scan/moves.h"
#include "scan/sandbox.h"
#include "scan/search.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

constexpr uptr kLeastTrigger = 512 * kKiB;
// The trigger is the backlog at which a scan is due. Once the backlog is both 4
// times that and 64 MiB, threads that free wait for the scan.
constexpr uptr kMostTriggers = 4, kMostBacklog = 64 * kMiB;
constexpr uptr kMostDelay = 3;  // In triggers; see IsDue.

struct State {
  Mutex mutex;  // Held for the whole of a scan.
  Atomic<uptr> trigger;
  Atomic<uptr> least_backlog;  // For the next scan; see ScanOnce.
  Atomic<uptr> peak;           // Of Footprint(), at recent scans.
  Atomic<uptr> last_held;      // Bytes of slots that were new to the last scan.
};

HARDENED_FROZEN State *state;

// Blocks signals during a scan, since a handler could move a pointer, or jump
// out of the scan. With other threads, signals stay open: a collector may be
// waiting for this thread to take one.
class ScopedSignalBlock {
 public:
  ScopedSignalBlock() {
    // A fault or a filter's trap would be fatal if it were blocked.
    const u64 blocked = ~(u64{1} << (SIGSEGV - 1) | u64{1} << (SIGBUS - 1) |
                          u64{1} << (SIGSYS - 1));
    is_blocking_ =
        !ScanIsConfined() &&
        (MayBeConfined() ? NeverHadThreads() : IsSingleThreaded()) &&
        SystemCall(SYS_rt_sigprocmask, SIG_BLOCK, AddressOf(&blocked),
                   AddressOf(&old_), sizeof(old_)) == 0;
  }
  ~ScopedSignalBlock() {
    if (is_blocking_)
      SystemCall(SYS_rt_sigprocmask, SIG_SETMASK, AddressOf(&old_), 0,
                 sizeof(old_));
  }

  bool is_alone() const { return is_blocking_; }

 private:
  u64 old_ = 0;
  bool is_blocking_;
};

// The bytes that were freed since the last scan began. A freed large block has
// given up its pages. It counts as 16 KiB, for its page tables and mappings,
// plus 1/4096 of its size. A scan is due at once when such blocks fill their
// share of the addresses, or of mappings that are short. From there on, each
// counts in proportion to that share.
uptr Backlog() {
  constexpr uptr kBytesOfCell = 16 * kKiB, kManyCells = 4096, kParts = 256;
  const NewlyHeld cells = NewlyHeldCells();
  const uptr share = Min(AddressSpaceLimit(), kMaxAllocationSize) / 16;
  uptr parts =
      cells.bytes > share ? cells.bytes / Max<uptr>(share / kParts, 1) : 0;
  if (cells.blocks >= kManyCells && !MappingsArePlentiful())
    parts = Max(parts, cells.blocks / (kManyCells / kParts));
  return Min<u64>(u64{parts} * kMostDelay * state->trigger.Load() / kParts +
                      GetSlabTotals().newly_held_bytes.Load() +
                      cells.blocks * kBytesOfCell + cells.bytes / 4096,
                  kUnlimited / 4 * 3);
}

uptr Footprint() {
  const SlabTotals &slabs = GetSlabTotals();
  return UnlessBelowZero(slabs.prepared_bytes.Read() -
                         slabs.idle_bytes.Read()) +
         GetLargeStats().open_bytes;
}

// While the heap's accessible bytes are well below their peak, held blocks set
// no new one, so a scan waits up to three times as long. That saves clang and
// doxygen a tenth of their time.
bool IsDue(uptr backlog, uptr trigger) {
  return backlog >= Max(trigger, state->least_backlog.Load()) &&
         (backlog / kMostDelay >= trigger ||
          Footprint() + trigger / 4 > state->peak.Load());
}

bool IsWanted(Urgency urgency) {
  const uptr trigger = state->trigger.Load(), backlog = Backlog();
  return urgency == Urgency::kIfDue ? IsDue(backlog, trigger)
         : urgency == Urgency::kIfWorthwhile
             ? backlog >= trigger / 4
             : backlog || urgency == Urgency::kNow;
}

bool IsOverdue() {
  return Backlog() / kMostTriggers >=
         Max(kMostBacklog / kMostTriggers, state->trigger.Load());
}

// Needs the scan's lock.
bool ScanOnce(uptr stack, Urgency urgency, bool is_alone) {
  const bool is_urgent = urgency >= Urgency::kIfAnyIsNew || IsOverdue();
  const uptr footprint = Footprint(), peak = state->peak.Load();
  const uptr held = GetSlabTotals().newly_held_bytes.Load();
  state->least_backlog.Store(0);
  if (!SearchAndRelease(stack, is_alone, is_urgent)) {
    state->least_backlog.Store(Backlog() + kLeastTrigger / 16);
    return false;
  }
  state->last_held.Store(held);
  state->peak.Store(Max(footprint, peak - peak / 512));
  const u64 trigger = LastFindings().work / 100 * options().scan_percent;
  state->trigger.Store(
      Max<u64>(kLeastTrigger, Min<u64>(trigger, kMaxAllocationSize / 4)));
  // Other threads may have freed enough for the next scan already. It waits for
  // a little more, so that it falls to a thread that frees much, and not to
  // whichever calls next.
  state->least_backlog.Store(Backlog() + state->trigger.Load() / 8);
  return true;
}

// A scan that a fork stopped has released only what it had read in full, and
// the next one begins afresh.
NOINLINE bool ScanFrom(uptr stack, Urgency urgency) {
  const ScopedEntry entry;
  const ScopedSignalBlock block;
  // Threads that free faster than one can scan have to wait for it.
  if (urgency != Urgency::kIfDue || IsOverdue())
    state->mutex.Lock();
  else if (state->mutex.TryLock() == Mutex::kBusy)
    return false;
  const bool has_scanned =
      IsWanted(urgency) && ScanOnce(stack, urgency, block.is_alone());
  state->mutex.Unlock();
  return has_scanned;
}

NOINLINE bool ScanFromHere(Urgency urgency) {
  return WithRegistersOnStack(
      [urgency](uptr stack) { return ScanFrom(stack, urgency); });
}

}  // namespace

HARDENED_COLD void InitScan() {
  state = NewMetadataOrDie<State>();
  state->trigger.Store(kLeastTrigger);
  InitFindings();
  InitMoves();
  InitSandbox();
  InitSearch();
}

void Scan(Urgency urgency) {
  if (options().scan_before_reuse && IsWanted(urgency) &&
      (urgency != Urgency::kIfDue || IsOverdue() || !state->mutex.IsHeld()) &&
      ScanFromHere(urgency)) {
    ReportDirtySlotIfAny("scan");
    TellFindings(false);
  }
}

uptr ScanOnRequest(uptr stack) {
  if (!options().scan_before_reuse)
    return 0;
  const ScopedEntry entry;
  ForEachIdleLane([](Cache *cache, uptr bin) { cache->Flush(bin); });
  ScanFrom(stack, Urgency::kNow);
  ReportDirtySlotIfAny("__hardened_scan");
  TellFindings(true);
  return LastFindings().pinned_blocks;
}

Mutex *ScanLock() { return &state->mutex; }

uptr BytesReleasedByEachScan() {
  if (!state)
    return 0;
  const uptr trigger = state->trigger.Load();
  return Min(Max(trigger, state->last_held.Load()), kMostDelay * trigger);
}

NOINLINE uptr StackPointer() {
  // clang gives the frame's address on arm64, which is a little lower.
  return AddressOf(__builtin_dwarf_cfa());
}

NOINLINE void ClearDeadFrames() {
  u64 words[256];
  Zero(AddressOf(words), sizeof(words));
  asm volatile("" : : "r"(words) : "memory");
}

}  // namespace __hardened
