// The statistics functions tell the truth, each in its own form.
//
// REQUIRES: glibc
// RUN: %build_both
// RUN: %sweep {mallinfo,threads,beyond-int,mallopt}
// RUN: %sweep --check TEXT {malloc_stats,print_stats}
// RUN: %run %t.flag malloc_info > %t.xml
// RUN: %python -c "import sys, xml.dom.minidom as x; x.parse(sys.argv[1])" %t.xml
// RUN: %sweep --check XML malloc_info

// TEXT: HardenedHeap statistics
// TEXT: slot size live live KiB
// TEXT: {{^}} 1024 777 771 {{[0-9]+}}
// TEXT: Defences: zero_on_free=on
// XML: <malloc version=
// XML: <class size="1024" live="777" live_bytes="789432"
// XML: </malloc>

#include <limits.h>

#include "extensions.h"
#include "process.h"

#pragma clang diagnostic ignored "-Wdeprecated-declarations"

static void Mallinfo(UNUSED size_t size) {
  struct mallinfo2 before = mallinfo2();
  char **small = AllocateMany(1000, 1000);
  char **large = AllocateMany(3, MIB);
  struct mallinfo2 during = mallinfo2();
  EXPECT(during.uordblks - before.uordblks >= 1000 * 1000);
  EXPECT(during.uordblks - before.uordblks <= 1000 * 1024);
  EXPECT(during.arena == during.uordblks + during.fordblks);
  EXPECT(during.hblks == before.hblks + 3);
  EXPECT(during.hblkhd == before.hblkhd + 3 * MIB);

  struct mallinfo old = mallinfo();
  EXPECT((size_t)old.uordblks == during.uordblks);
  EXPECT((size_t)old.arena == during.arena);
  EXPECT((size_t)old.hblkhd == during.hblkhd);

  FreeMany(small);
  FreeMany(large);
  struct mallinfo2 after = mallinfo2();
  EXPECT(after.uordblks == before.uordblks && after.hblks == before.hblks);
  EXPECT(after.hblkhd == before.hblkhd);
}

static void *AllocateInThread(void *count) {
  return AllocateMany(*(size_t *)count, 1016);
}

// Blocks count while they live, whichever thread allocates, resizes or frees.
static void Threads(UNUSED size_t size) {
  size_t count = 0;
  // libc keeps some blocks of its first thread.
  JoinThread(StartThread(AllocateInThread, &count));
  size_t before = mallinfo2().uordblks;
  count = 1000;
  char **blocks = JoinThread(StartThread(AllocateInThread, &count));
  size_t each = (mallinfo2().uordblks - before) / count;
  EXPECT(each >= 1016 && each <= 1024);
  blocks[0] = realloc(blocks[0], MIB);
  EXPECT(mallinfo2().uordblks == before + (count - 1) * each);
  EXPECT(mallinfo2().hblkhd == MIB);
  FreeMany(blocks);
  EXPECT(mallinfo2().uordblks == before && mallinfo2().hblkhd == 0);
}

static void BeyondInt(UNUSED size_t size) {
  const size_t count = IS_64_BIT ? 20 : 9;
  AllocateMany(count, 256 * MIB);
  EXPECT(mallinfo2().hblks == count && mallinfo2().hblkhd == count * 256 * MIB);
}

static void Mallopt(UNUSED size_t size) {
  EXPECT(mallopt(M_PURGE, 0) == 1);
  EXPECT(mallopt(M_DECAY_TIME, 1) == 1);
  EXPECT(mallopt(M_MMAP_THRESHOLD, 1 << 20) == 1);
  EXPECT(mallopt(INT_MAX, 1) == 0);
}

static void MallocStats(UNUSED size_t size) {
  AllocateMany(777, 1016);
  malloc_stats();
}

static void PrintStats(UNUSED size_t size) {
  AllocateMany(777, 1016);
  __hardened_print_stats();
}

static void MallocInfo(UNUSED size_t size) {
  AllocateMany(777, 1016);
  EXPECT(malloc_info(1, stdout) != 0 && errno == EINVAL);
  EXPECT(malloc_info(0, stdout) == 0);
}

SCENARIOS({"mallinfo", Mallinfo}, {"threads", Threads},
          {"beyond-int", BeyondInt}, {"mallopt", Mallopt},
          {"malloc_stats", MallocStats}, {"print_stats", PrintStats},
          {"malloc_info", MallocInfo})
