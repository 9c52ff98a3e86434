// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// All the work of a scan counts towards the next, so scans become rarer as they
// become longer. They are also rarer while the heap is below its peak. The test
// counts them by the list of mappings that each opens.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %scan {read-table,read-file,pinned-large,sparse-large,reservation,below-peak}
// RUN: %sweep --options scan_before_reuse=1:scan_percent=1 beside-busy
// RUN: %sweep --options scan_before_reuse=1:release_to_os_interval_ms=3600000 keeps-pages

#include <sys/prctl.h>

#include "scan.h"
#include "syscalls.h"

static bool IsOpen(const Syscall *call) { return call->number == SYS_openat; }
static bool IsAny(UNUSED const Syscall *call) { return true; }

static void FreeSmall(UNUSED size_t unused) {
  for (int i = 0; i < 400000; i++) {
    free(Allocate(200));
  }
}

static void Nothing(UNUSED size_t unused) {}

static void ReadEachPage(const char *table, size_t size) {
  for (size_t at = 0; at < size; at += PageSize()) {
    Peek(table + at);
  }
}

static void MakeTable(size_t size) {
  ReadEachPage(Hide(calloc(size, 1)), size);
}

static void MapFile(size_t size) {
  const int file = fileno(tmpfile());
  EXPECT(ftruncate(file, (off_t)size) == 0);
  ReadEachPage(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0),
               size);
}

static void PinLarge(size_t count) {
  for (char **blocks = AllocateMany(count, 140000); count--;) {
    free(blocks[count]);
  }
}

static void RiseAndFall(size_t size) {
  char **blocks = AllocateMany(size / 4000, 4000);
  __hardened_scan();
  FreeAndForget(blocks);
  __hardened_scan();
}

static void ExpectRarerScans(void (*prepare)(size_t), size_t size) {
  const size_t without = CountSyscalls(Nothing, FreeSmall, 0, IsOpen);
  const size_t with = CountSyscalls(prepare, FreeSmall, size, IsOpen);
  SAY("%zu opens, and then %zu", without, with);
  EXPECT(with != 0 && with < without / 2);
}

static void ReadTable(UNUSED size_t unused) {
  ExpectRarerScans(MakeTable, 256 * MIB);
}
static void ReadFile(UNUSED size_t unused) {
  ExpectRarerScans(MapFile, 256 * MIB);
}
static void PinnedLarge(UNUSED size_t unused) {
  ExpectRarerScans(PinLarge, IS_64_BIT ? 20000 : 10000);
}

static void BelowPeak(UNUSED size_t unused) {
  ExpectRarerScans(RiseAndFall, 16 * MIB);
}

// The pages that a late scan releases are kept for the next blocks.
static void KeepsPages(UNUSED size_t unused) {
  AllocateMany(25000, 4000);
  RiseAndFall(128 * MIB);
  size_t before = 0;
  for (int round = 0; round < 2; round++) {
    before = PageFaults();
    for (size_t i = 0; i < MIB / 2; i++) {
      free(memset(Allocate(1000), 1, 1000));
    }
  }
  const size_t faults = PageFaults() - before;
  SAY("%zu page faults", faults);
  EXPECT(faults < 64 * MIB / PageSize());
}

static void *FreeInBursts(UNUSED void *unused) {
  for (;; usleep(3000)) {
    for (int i = 0; i < 3000; i++) {
      free(Allocate(1000));
    }
  }
}

static void StartBusyThread(size_t live) {
  AllocateMany(live / 1000, 1000);
  StartThread(FreeInBursts, NULL);
}

static void ScanAndFreeLittle(UNUSED size_t unused) {
  for (int round = 0; round < 30; round++) {
    __hardened_scan();
    free(Allocate(200000));
  }
}

// A thread that frees little does not run scan after scan for a busy one, which
// frees enough for the next scan during each. Only the first thread is traced.
static void BesideBusy(UNUSED size_t unused) {
  const size_t alone = CountSyscalls(Nothing, ScanAndFreeLittle, 0, IsOpen);
  const size_t beside =
      CountSyscalls(StartBusyThread, ScanAndFreeLittle, 64 * MIB, IsOpen);
  SAY("%zu opens, and then %zu", alone, beside);
  EXPECT(beside < alone * 3 / 2);
}

static void FreeSparse(size_t size) {
  for (int i = 0; i < 300; i++) {
    free(memset(Allocate(size), 1, 100));
  }
}

// A 32-bit process has too few addresses to wait so long.
static void SparseLarge(UNUSED size_t unused) {
  const size_t size = IS_64_BIT ? 64 * MIB : 4 * MIB;
  EXPECT(CountSyscalls(Nothing, FreeSparse, size, IsOpen) < 100);
}

static void ReserveAsOtherUser(size_t size) {
  EXPECT(geteuid() != 0 || setuid(65534) == 0);
  EXPECT(prctl(PR_SET_DUMPABLE, 0) == 0);
  EXPECT(mmap(NULL, size, PROT_READ | PROT_WRITE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1,
              0) != MAP_FAILED);
}

static void ScanOnce(UNUSED size_t unused) {
  free(Allocate(200));
  __hardened_scan();
}

// Without its pagemap, a scan does not ask about each page of a reservation.
static void Reservation(UNUSED size_t unused) {
  const size_t size = (IS_64_BIT ? MIB : KIB) * MIB;
  EXPECT(CountSyscalls(ReserveAsOtherUser, ScanOnce, size, IsAny) <
         CountSyscalls(ReserveAsOtherUser, ScanOnce, MIB, IsAny) + 100);
}

static bool IsRemap(const Syscall *call) { return call->number == SYS_mremap; }

static void KeepLongSlots(size_t size) { AllocateMany(size / 5000, 5000); }

// Run by long_slots.test. The slots fill 1,000 slabs.
static void LongSlots(UNUSED size_t unused) {
  const size_t calls =
      CountSyscalls(KeepLongSlots, ScanOnce, 256 * MIB, IsRemap);
  SAY("%zu calls of mremap", calls);
  EXPECT(calls < (IS_64_BIT ? 100 : 250));  // With 32 bits, extents are short.
}

SCENARIOS({"read-table", ReadTable}, {"read-file", ReadFile},
          {"pinned-large", PinnedLarge}, {"sparse-large", SparseLarge},
          {"reservation", Reservation}, {"below-peak", BelowPeak},
          {"keeps-pages", KeepsPages}, {"beside-busy", BesideBusy},
          {"long-slots", LongSlots})
