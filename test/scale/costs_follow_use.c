// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Memory, mappings and page faults follow what a program uses.
//
// REQUIRES: native
// UNSUPPORTED: base-options
// RUN: %build_both
// RUN: taskset -c 0 %sweep --only preload --sizes 300 sleepers
// RUN: %sweep --only preload --sizes 8192,16384,65536 aligned
// RUN: %sweep --only preload --sizes 0,1 cleared
// RUN: %sweep --only preload {first-use,sparse-after-filled}
// RUN: %sweep --only preload --sizes 1 buffers
// RUN: %sweep --only preload --sizes 0 buffers --options guard_markers=0

#include "reuse.h"
#include "scale.h"

static pthread_barrier_t asleep;

static void *WorkAndSleep(UNUSED void *unused) {
  for (size_t size = 16; size <= 2 * KIB; size += size / 4) {
    Churn(300, size);
  }
  pthread_barrier_wait(&asleep);
  pause();
  return NULL;
}

static void Sleepers(size_t count) {
  const size_t before = ResidentBytes();
  EXPECT(pthread_barrier_init(&asleep, NULL, count + 1) == 0);
  for (size_t i = 0; i < count; i++) {
    StartThread(WorkAndSleep, NULL);
  }
  pthread_barrier_wait(&asleep);
  EXPECT(ResidentBytes() - before < count * 64 * KIB);
}

static size_t FaultsInRounds(size_t rounds, size_t size, size_t alignment,
                             int byte) {
  const size_t before = PageFaults();
  for (size_t i = 0; i < rounds; i++) {
    char *block = Hide(aligned_alloc(alignment, size));
    EXPECT(block != NULL && IsAligned(block, alignment));
    free(Hide(memset(block, byte, size)));
  }
  return PageFaults() - before;
}

static void Aligned(size_t size) {
  FaultsInRounds(200, size, size, 1);
  EXPECT(FaultsInRounds(1000, size, size, 1) < 200);
}

static void Cleared(size_t byte) {
  FaultsInRounds(3, 3 * MIB, 16, (int)byte);
  EXPECT(FaultsInRounds(20, 3 * MIB, 16, (int)byte) < 100);
}

static void FirstUse(UNUSED size_t unused) {
  Allocate(1);
  const size_t before = PageFaults();
  size_t classes = 0;
  for (size_t size = 200; size < 100 * KIB; size += size / 3, classes++) {
    Poke(Allocate(size), 1);
  }
  EXPECT(PageFaults() - before < 4 * classes);
}

// Pages that one owner filled do not stay under owners that leave them alone.
static void SparseAfterFilled(UNUSED size_t unused) {
  FaultsInRounds(3, 8 * MIB, 16, 1);
  const size_t before = ResidentBytes();
  for (int i = 0; i < 600; i++) {
    free(Hide(memset(Allocate(8 * MIB), 1, 64 * KIB)));
  }
  EXPECT(ResidentBytes() + 4 * MIB < before);
}

// Without guard markers, each block and each guard is a mapping.
static void Buffers(size_t wants_markers) {
  const bool has_markers = wants_markers && HasGuardMarkers();
  AllocateMany(5000, 256 * KIB);
  FILE *maps = fopen("/proc/self/maps", "r");
  EXPECT(maps != NULL);
  size_t lines = 0;
  for (int letter; (letter = fgetc(maps)) != EOF;) {
    lines += letter == '\n';
  }
  EXPECT(has_markers ? lines < 1000 : lines > 10000 && lines < 11000);
}

SCENARIOS({"sleepers", Sleepers}, {"aligned", Aligned}, {"cleared", Cleared},
          {"first-use", FirstUse}, {"sparse-after-filled", SparseAfterFilled},
          {"buffers", Buffers})
