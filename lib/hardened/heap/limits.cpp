// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "heap/limits.h"

#include "errors/errors.h"
#include "heap/upkeep.h"
#include "memory/budget.h"
#include "memory/gate.h"
#include "memory/metadata.h"
#include "platform/system.h"
#include "platform/vdso.h"
#include "primary/primary.h"
#include "secondary/page_pool.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

constexpr uptr kBytesPerReading = kMiB;
constexpr u64 kMsPerReading = 100;

struct State {
  Atomic<uptr> bytes_since_reading;
  Atomic<u64> next_reading_ms;
};

HARDENED_FROZEN State *state;

// Without /proc, the bytes that the heap has open stand in for the RSS.
uptr ResidentBytes() {
  uptr pages;
  if (MayMakeOptionalCalls() && ReadNumber("/proc/self/statm", 1, &pages))
    return pages * PageSize();
  return GetSlabTotals().open_bytes.Read() + GetLargeStats().open_bytes +
         PooledBytes();
}

bool Exceeds(uptr resident, u64 limit_mb) {
  return limit_mb && resident > limit_mb * kMiB;
}

}  // namespace

void ReleaseAddressSpace() {
  const ScopedEntry entry;
  TrimHeap(Urgency::kNow);
  ForEachBin([](Bin *bin) { LockedBin(bin)->RetireExtents(); });
  ReleaseLargeAddresses();
}

void FitWithinLimit() {
  if (!PagePoolIsUsable())
    ReleasePooledPages(0);
  if (ReservedBytes() > AddressSpaceLimit() / 4)
    ReleaseAddressSpace();
}

void FinishLocking(bool populate) {
  if (populate)
    ForEachBin([](Bin *bin) { LockedBin(bin)->PopulateSlabs(); });
  FitLargeBlocksToLock(populate);
}

void MakeRoomFor(uptr size) {
  // A hopeless request (above the limit, or 1 GiB if there is none) must not be
  // a way to empty the large quarantine.
  RefreshAddressSpaceLimit();
  if (size > (AddressSpaceIsLimited() ? AddressSpaceLimit() : kGiB))
    TrimHeap();
  else
    ReleaseAddressSpace();
}

HARDENED_COLD void InitRssLimit() {
  state = NewMetadataOrDie<State>();
  state->bytes_since_reading.Store(kBytesPerReading);
}

bool RssAllows(uptr size, Call call) {
  // The new block is not resident yet, so it counts towards the next reading.
  const u64 now = NowMs();
  if (state->bytes_since_reading.Add(size) - size < kBytesPerReading &&
      now < state->next_reading_ms.Load())
    return true;
  const uptr soft = options().soft_rss_limit_mb;
  const uptr hard = options().hard_rss_limit_mb;
  uptr resident = ResidentBytes();
  if ((Exceeds(resident, soft) || Exceeds(resident, hard)) &&
      TrimHeap(Urgency::kIfAnyIsNew))
    resident = ResidentBytes();
  if (Exceeds(resident, hard))
    ReportRssLimit(resident, "hard_rss_limit_mb", hard, call);
  const bool over = Exceeds(resident, soft);
  if (over && !options().allocator_may_return_null)
    ReportRssLimit(resident, "soft_rss_limit_mb", soft, call);
  // Above the soft limit every call reads the RSS, so the first call after the
  // program has freed enough succeeds.
  state->bytes_since_reading.Store(over ? kBytesPerReading : size);
  state->next_reading_ms.Store(now + kMsPerReading);
  return !over;
}

}  // namespace __hardened
