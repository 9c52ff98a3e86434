// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Large blocks keep to their bounds: half of the kernel's mappings at any size
// and in a forked child, a realloc that works on the pages that change, advice
// for huge pages that does not spread, and few system calls in a cycle.
//
// REQUIRES: native
// UNSUPPORTED: base-options
// RUN: %build_both
// RUN: %sweep --only preload --sizes 40000000 {many,replace-in-child}
// RUN: %sweep --only preload --sizes 140000 replace-in-child \
// RUN:   --options profile=default --options minimal_syscalls=1
// RUN: %sweep --only preload --sizes 143360 file-in-child
// RUN: %sweep --only preload absurd --options profile=default \
// RUN:   --options quarantine_max_chunk_size=1099511627776
// RUN: %sweep --only preload --sizes 268435456 {shrink,grow}
// RUN: %sweep --only preload --sizes 6291456,25165824 sparse-after-filled
// RUN: %sweep --only preload --sizes 262144 {sparse-cycles,filled-cycles}
// RUN: %sweep --only preload --sizes 200000,240000,300000 filled-after-sparse \
// RUN:   --options guard_size_divisor=1000:large_quarantine_queue_length=0:large_quarantine_random_length=0

#include "scale.h"
#include "syscalls.h"

static size_t MostMappings(void) {
  char text[32] = "";
  const int file = open("/proc/sys/vm/max_map_count", O_RDONLY);
  EXPECT(file >= 0 && read(file, text, sizeof(text) - 1) > 0);
  close(file);
  return strtoul(text, NULL, 10);
}

enum { kMany = 40000 };

static void *Nothing(void *unused) { return unused; }

static void ExpectRoomForTheProgram(void) {
  const size_t mappings = MappingCount();
  SAY("%zu mappings", mappings);
  EXPECT(mappings <= MostMappings() / 2 + 100);
  JoinThread(StartThread(Nothing, NULL));
}

static void Many(size_t size) {
  AllocateMany(kMany, size);
  ExpectRoomForTheProgram();
}

static void Absurd(UNUSED size_t unused) {
  const size_t size = 900 * (1024 * MIB);
  const bool kernel_grants =
      mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
           0) != MAP_FAILED;
  EXPECT(kernel_grants || Hide(malloc(size)) == NULL);
}

static char **inherited;

static void Replace(size_t size) {
  for (size_t i = 0; i < kMany; i += 2) {
    free(inherited[i]);
    Poke(Allocate(size), 'c');
  }
  ExpectRoomForTheProgram();
}

// A mapping merges with no new one once it has had pages before a fork.
static void ReplaceInChild(size_t size) {
  inherited = AllocateMany(2 * kMany, size);
  for (size_t i = 0; i < 2 * kMany; i += 16) {
    Poke(inherited[i], 'p');
  }
  RunCleanChild(Replace, size);
}

// Each of these blocks takes 4 mappings to close, until the heap has used 7/8
// of its half. The last files must stay out of reach all the same, also after
// the quarantine.
static void FreeMappedFile(size_t size) {
  const size_t most = MostMappings() / 2 * 7 / 8 / 4;
  const size_t count = most < kMany / 2 ? most : kMany / 2;
  const int file = open("/proc/self/exe", O_RDONLY);
  char **blocks = inherited + kMany / 2;
  // Every other block stays, so that no extent is unmapped.
  for (size_t i = 0; i < 2 * count; i += 2) {
    EXPECT(mmap(blocks[i], size, PROT_READ, MAP_SHARED | MAP_FIXED, file, 0) ==
           blocks[i]);
    free(Hide(blocks[i]));
  }
  for (size_t i = 2 * count; i < 2 * count + 4000; i++) {
    free(blocks[i]);
  }
  for (size_t i = 0; i < 2 * count; i += 2) {
    EXPECT(!IsReadable(blocks[i]));
  }
}

static void FileInChild(size_t size) {
  inherited = AllocateMany(2 * kMany, size);
  RunCleanChild(FreeMappedFile, size);
}

enum { kSteps = 200, kStep = 3000 };
static char *block;

static void Prepare(size_t size) {
  block = realloc(Allocate(size / 2), size);
  EXPECT(block != NULL);
}

static void Resize(size_t size, long step) {
  for (int i = 0; i < kSteps; i++) {
    block = realloc(block, size += step);
    EXPECT(block != NULL);
  }
}

static void ShrinkInSteps(size_t size) { Resize(size, -kStep); }
static void GrowInSteps(size_t size) { Resize(size, kStep); }

// The time of these calls follows their length. That of mremap need not.
static bool WalksManyPages(const Syscall *call) {
  return (call->number == SYS_madvise || call->number == SYS_mprotect ||
          call->number == SYS_mincore || call->number == SYS_mmap) &&
         call->arguments[1] > MIB;
}

static void Shrink(size_t size) {
  EXPECT(CountSyscalls(Prepare, ShrinkInSteps, size, WalksManyPages) == 0);
}

static void Grow(size_t size) {
  EXPECT(CountSyscalls(Prepare, GrowInSteps, size, WalksManyPages) < 10);
}

static void UseAndFree(size_t size) {
  for (int i = 0; i < 3; i++) {
    free(memset(Allocate(size), 1, size));
  }
}

static void TouchSparsely(char *table, size_t size) {
  EXPECT(table != NULL);
  for (size_t offset = 0; offset < size; offset += 2 * MIB) {
    Poke(table + offset, 1);
  }
}

static void SparseAfterFilled(size_t size) {
  const size_t before = ResidentBytes(), table_size = 1024 * MIB;
  UseAndFree(size);
  char *table = realloc(Allocate(size), table_size);
  TouchSparsely(table, table_size);
  // The same table in a plain mapping shows what the system's policy costs.
  const size_t with_table = ResidentBytes();
  free(table);
  const size_t without = ResidentBytes();
  TouchSparsely(mmap(NULL, table_size, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                table_size);
  const size_t plain = ResidentBytes() - without;
  SAY("%zu KiB, and %zu in a mapping", (with_table - before) / KIB,
      plain / KIB);
  EXPECT(with_table - before < plain + 2 * size + 4 * MIB);
}

enum { kCycles = 400 };

static void SparseCycles(size_t size) {
  for (int i = 0; i < kCycles; i++) {
    char *buffer = Allocate(size);
    Poke(buffer, 1);
    free(buffer);
  }
}

static void FilledCycles(size_t size) {
  for (int i = 0; i < kCycles; i++) {
    free(Hide(memset(Allocate(size), 1, size)));
  }
}

static bool AsksForResidency(const Syscall *call) {
  return call->number == SYS_mincore;
}

static bool Protects(const Syscall *call) {
  return call->number == SYS_mprotect;
}

static void CountSparseCycles(size_t size) {
  EXPECT(CountSyscalls(SparseCycles, SparseCycles, size, AsksForResidency) <
         kCycles / 2);
}

// Recycling starts again after blocks that were barely used.
static void SparseThenFilled(size_t size) {
  SparseCycles(size);
  FilledCycles(size);
}

// It does so even if every block has the same address.
static void FilledAfterSparse(size_t size) {
  SparseThenFilled(size);
  const size_t before = PageFaults();
  FilledCycles(size);
  EXPECT(PageFaults() - before < kCycles * size / PageSize() / 4);
}

static void CountFilledCycles(size_t size) {
  EXPECT(CountSyscalls(SparseThenFilled, FilledCycles, size, AsksForResidency) <
         kCycles * 3 / 2);
  EXPECT(CountSyscalls(SparseThenFilled, FilledCycles, size, Protects) <
         (HasGuardMarkers() ? kCycles / 4 : kCycles * 9 / 4));
}

SCENARIOS({"many", Many}, {"replace-in-child", ReplaceInChild},
          {"file-in-child", FileInChild}, {"shrink", Shrink}, {"grow", Grow},
          {"absurd", Absurd}, {"sparse-after-filled", SparseAfterFilled},
          {"sparse-cycles", CountSparseCycles},
          {"filled-after-sparse", FilledAfterSparse},
          {"filled-cycles", CountFilledCycles})
