// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The functions of <malloc.h> that tune the heap and describe it.

#include <errno.h>
#include <limits.h>
#include <stdio.h>

#include "api/entry.h"
#include "heap/upkeep.h"
#include "inspect/inspection.h"
#include "inspect/status.h"
#include "interpose/other_heaps.h"
#include "memory/budget.h"
#include "report/log.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

// glibc's struct mallinfo and struct mallinfo2, which not every libc declares.
template <typename Count>
struct HardenedMallinfo {
  Count arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks,
      fordblks, keepcost;
};
template struct HardenedMallinfo<int>;
template struct HardenedMallinfo<uptr>;

namespace {

template <typename Count>
HardenedMallinfo<Count> Describe(uptr most, Control control) {
  EnsureStarted();
  if (const uptr next = NextControl(control))
    return reinterpret_cast<HardenedMallinfo<Count> (*)()>(next)();
  const HeapTotals totals = GetHeapTotals();
  const auto count = [most](uptr n) {
    return static_cast<Count>(Min(n, most));
  };
  const uptr arena = totals.small_open_bytes + totals.pooled_bytes;
  HardenedMallinfo<Count> info = {};
  info.arena = count(arena);
  info.hblks = count(totals.large.live_blocks);
  info.hblkhd = count(totals.large.open_bytes);
  info.uordblks = count(totals.small_live_bytes);
  info.fordblks = count(arena - totals.small_live_bytes);
  info.keepcost = count(totals.releasable_bytes);
  return info;
}

// Each returns false if the stream fails.
bool WriteClasses(FILE *stream) {
  ClassStats stats;
  GetClassStats(&stats);
  for (uptr id = 0; id < kNumClasses; ++id) {
    const BinStats &s = stats.of[id];
    if (!s.is_empty() &&
        fprintf(stream,
                "<class size=\"%zu\" live=\"%zu\" live_bytes=\"%zu\" "
                "cached=\"%zu\" quarantined=\"%zu\" open_bytes=\"%zu\" "
                "released_bytes=\"%zu\"/>\n",
                id ? SlotSizeOf(id) : 0, s.live_blocks, s.live_bytes,
                s.cached_blocks, s.quarantined_blocks, s.open_bytes,
                s.released_bytes) < 0)
      return false;
  }
  return true;
}

bool WriteTotals(FILE *stream) {
  const HeapTotals t = GetHeapTotals();
  return fprintf(stream,
                 "<large live=\"%zu\" live_bytes=\"%zu\" quarantined=\"%zu\" "
                 "pooled_bytes=\"%zu\"/>\n"
                 "<total type=\"live\" size=\"%zu\"/>\n"
                 "<system type=\"current\" size=\"%zu\"/>\n"
                 "<aspace type=\"total\" size=\"%zu\"/>\n",
                 t.large.live_blocks, t.large.live_bytes,
                 t.large.quarantined_blocks, t.pooled_bytes, t.live_bytes(),
                 t.open_bytes(), t.reserved_bytes + t.metadata_bytes) >= 0;
}

void WriteDefence(const char *name, const char *value, void *stream) {
  // A failure shows in the write that follows.
  (void)fprintf(static_cast<FILE *>(stream),
                "<defence name=\"%s\" state=\"%s\"/>\n", name, value);
}

}  // namespace

extern "C" {

HARDENED_EXPORT int malloc_trim(uptr pad) {
  EnsureStarted();
  if (const auto next = NextControl(kTrim, malloc_trim))
    return next(pad);
  return TrimHeapIfWorthwhile();
}

HARDENED_EXPORT int __libc_mallopt(int parameter, int value) {
  constexpr int kDecayTime = -100, kPurge = -101, kPurgeAll = -104;  // Bionic.
  constexpr int kTrimThreshold = -1;
  // glibc's parameters run from M_ARENA_MAX to M_KEEP, which is M_MXFAST + 3.
  constexpr int kArenaMax = -8, kMaxFast = 1;
  EnsureStarted();
  if (const auto next = NextControl(kMallopt, __libc_mallopt))
    return next(parameter, value);
  const InsideHeap inside;
  switch (parameter) {
    case kDecayTime:
      // As in Bionic: -1 keeps memory, 0 releases at once, 1 is the usual.
      SetReleaseIntervalMs(value > 0 ? s64{1000} * Min(value, INT_MAX / 1000)
                                     : value);
      if (value == 0)
        TrimHeap();
      return 1;
    case kTrimThreshold:
      AskToKeepAllMemory(static_cast<u32>(value) >= kGiB);
      return 1;
    case kPurge:
    case kPurgeAll:
      TrimHeap();
      return 1;
    default:
      // glibc's other parameters tune structures that this heap does not have.
      // Programs assert that the call succeeds.
      return parameter >= kArenaMax && parameter <= kMaxFast + 3;
  }
}
HARDENED_EXPORT int mallopt(int, int) __attribute__((alias("__libc_mallopt")));

HARDENED_EXPORT HardenedMallinfo<int> __libc_mallinfo() {
  return Describe<int>(INT_MAX, kMallinfo);
}
HARDENED_EXPORT HardenedMallinfo<int> mallinfo()
    __attribute__((alias("__libc_mallinfo")));

HARDENED_EXPORT HardenedMallinfo<uptr> mallinfo2() {
  return Describe<uptr>(kUnlimited, kMallinfo2);
}

HARDENED_EXPORT int malloc_info(int options, FILE *stream) {
  if (options != 0) {
    errno = EINVAL;
    return -1;
  }
  EnsureStarted();
  if (const auto next = NextControl(kInfo, malloc_info))
    return next(options, stream);
  if (fputs("<malloc version=\"hardened-heap-1\">\n", stream) < 0 ||
      !WriteClasses(stream) || !WriteTotals(stream))
    return -1;
  ForEachDefence(WriteDefence, stream);
  return fputs("</malloc>\n", stream) < 0 ? -1 : 0;
}

HARDENED_EXPORT void malloc_stats() {
  EnsureStarted();
  if (const auto next = NextControl(kStats, malloc_stats))
    return next();
  ScopedLog log(kStderrFd);
  PrintStats();
}

}  // extern "C"
