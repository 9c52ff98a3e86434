// While the sizes in use keep shifting, and threads come, go and free each
// other's blocks, RSS and the number of mappings stay level.
//
// The number is the least duration in seconds. For ten minutes, run this test
// once and then, in the build folder:
//
//   test/scale/Output/soak.c.tmp.flag soak 600
//
// With "paced" in place of "soak", it uses at most a third of a core.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --only preload --sizes 1 soak
// RUN: %sweep --only flag --sizes 1 --options guard_markers=0 soak

#include <stdatomic.h>
#include <time.h>

#include "scale.h"

enum { kThreads = 4, kSlots = 4096, kSurvivors = 64 };
enum { kWarmUpCycles = 4, kLeastCycles = 3 };

// A phase uses sizes from one of these up to its double.
static const size_t kSizes[] = {16,  128 * KIB, 300,  12 * KIB,
                                100, 512 * KIB, 2000, 48 * KIB};

static _Atomic(char *) slots[kSlots];
// These outlive their phase, and so pin slabs that would otherwise be empty.
static _Atomic(char *) survivors[kSurvivors];
static atomic_uint next_seed;
static size_t phase_size, phase_slots;
static bool paced;

static void Replace(_Atomic(char *) *slot, char *block) {
  char *old = atomic_exchange(slot, block);
  EXPECT(old == NULL || Peek(old) == (malloc_usable_size(old) & 0xff));
  free(old);
}

static void *Work(UNUSED void *unused) {
  unsigned seed = next_seed++;
  for (size_t i = 0; i < 50 + phase_slots / 2; i++) {
    size_t size = phase_size + RandomBelow(&seed, phase_size);
    char *block = i % 8 == 0 ? realloc(Allocate(size / 2), size) : malloc(size);
    EXPECT(block != NULL);
    Poke(block, size & 0xff);
    Replace(i == 0 ? &survivors[RandomBelow(&seed, kSurvivors)]
                   : &slots[RandomBelow(&seed, phase_slots)],
            block);
  }
  return NULL;
}

static double Seconds(clockid_t clock) {
  struct timespec now;
  EXPECT(clock_gettime(clock, &now) == 0);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double Elapsed(void) {
  static double start;
  if (start == 0) {
    start = Seconds(CLOCK_MONOTONIC);
  }
  return Seconds(CLOCK_MONOTONIC) - start;
}

static void RunPhase(size_t size) {
  phase_size = size;
  phase_slots = size < KIB / 2 ? kSlots : 2 * MIB / size;
  for (size_t i = phase_slots; i < kSlots; i++) {
    Replace(&slots[i], NULL);
  }
  pthread_t threads[kThreads - 1];
  for (size_t i = 0; i < COUNT_OF(threads); i++) {
    threads[i] = StartThread(Work, NULL);
  }
  Work(NULL);
  for (size_t i = 0; i < COUNT_OF(threads); i++) {
    JoinThread(threads[i]);
  }
  while (paced && Elapsed() < 3 * Seconds(CLOCK_PROCESS_CPUTIME_ID)) {
    usleep(10000);
  }
}

typedef struct {
  size_t resident, mappings;
} Peak;

static size_t Larger(size_t a, size_t b) { return a > b ? a : b; }

static Peak RunUntil(double end, size_t least_cycles) {
  Peak peak = {0, 0};
  size_t cycles = 0;
  for (; cycles < least_cycles || Elapsed() < end; cycles++) {
    for (size_t i = 0; i < COUNT_OF(kSizes); i++) {
      RunPhase(kSizes[i]);
      peak.resident = Larger(peak.resident, ResidentBytes());
    }
    peak.mappings = Larger(peak.mappings, MappingCount());
  }
  SAY("%4.0f s: %4zu cycles, at most %zu KiB resident and %zu mappings",
      Elapsed(), cycles, peak.resident / KIB, peak.mappings);
  return peak;
}

// The first period fills the quarantines, and the second sets the level.
static void Soak(size_t seconds) {
  size_t periods = seconds < 60 ? 4 : 20;
  double length = (double)seconds / (double)periods;
  RunUntil(length, kWarmUpCycles);
  Peak level = RunUntil(2 * length, kLeastCycles);
  for (size_t period = 3; period <= periods; period++) {
    Peak peak = RunUntil((double)period * length, kLeastCycles);
    EXPECT(peak.resident <= level.resident + level.resident / 4);
    EXPECT(peak.mappings <= level.mappings + level.mappings / 4 + 32);
  }
  SAY("level");
}

static void Paced(size_t seconds) {
  paced = true;
  Soak(seconds);
}

SCENARIOS({"soak", Soak}, {"paced", Paced})
