// A freed slot cannot return before its class has seen a floor of other frees,
// whatever else the program does.
//
// RUN: %build_both
// RUN: %sweep --sizes 1,64,100,1024,4096,131072 --check HELD alone \
// RUN:   --options profile=default --options profile=strict
// RUN: %sweep --sizes 64,1024,20000 --check HELD \
// RUN:   --options profile=default --options profile=strict \
// RUN:   {other-classes,thread-exit,trim}
// RUN: %sweep --sizes 64,4096 --check HELD {alone,thread-exit} \
// RUN:   --options cache_model=shared --options profile=strict:cache_model=shared
// RUN: %sweep --sizes 530,1160,2400 --check HELD crept \
// RUN:   --options profile=default --options profile=strict
//
// Each stage delays a slot without the other. With both off it comes back.
// RUN: %sweep --sizes 1024 --check HELD alone \
// RUN:   --options quarantine_size_kb=0:thread_local_quarantine_size_kb=64 \
// RUN:   --options quarantine_size_kb=16384:thread_local_quarantine_size_kb=0
// RUN: %sweep --sizes 64,1024 --check EARLY alone \
// RUN:   --options quarantine_size_kb=0:thread_local_quarantine_size_kb=0 \
// RUN:   --options QuarantineSizeMb=0:ThreadLocalQuarantineSizeKb=0

// HELD: {{^}}returned early in 0 rounds
// EARLY: {{^}}returned early in {{[1-9][0-9]*}} rounds

#include "floors.h"
#include "reuse.h"

static char *victim;
static char **fillers;
static bool creeping;

// A block that has crept to its size lies in a larger slot, among others that
// have.
static char *Obtain(size_t size) {
  if (!creeping) {
    return Allocate(size);
  }
  char *block = Allocate(size - size / 10);
  const char *first = block;
  // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the caller frees it.
  block = Hide(realloc(block, size));
  EXPECT(block != NULL && block != first);
  return block;
}

static char **ObtainMany(size_t count, size_t size) {
  char **blocks = Scratch((count + 1) * sizeof(*blocks));
  for (size_t i = 0; i < count; i++) {
    blocks[i] = Obtain(size);
  }
  return blocks;
}

static void FreeAlone(UNUSED size_t size) {
  free(victim);
  FreeMany(fillers);
}

static void FreeAmongOtherClasses(size_t size) {
  FreeAlone(size);
  for (size_t other = 8; other <= 64 * KIB; other *= 4) {
    if (other > size * 2 + 16 || other * 2 + 16 < size) {
      Churn(256 * KIB / (other + 256), other);
    }
  }
}

static void *FreeVictim(UNUSED void *unused) {
  free(victim);
  return NULL;
}

static void *FreeFillers(UNUSED void *unused) {
  FreeMany(fillers);
  return NULL;
}

static void FreeInExitingThreads(UNUSED size_t size) {
  JoinThread(StartThread(FreeVictim, NULL));
  JoinThread(StartThread(FreeFillers, NULL));
}

static void FreeAndTrim(size_t size) {
  FreeAlone(size);
  malloc_trim(0);
}

// Frees the victim and one block too few, then takes every free slot that the
// class has. Each round leaves the quarantine fuller and in another phase.
static void Measure(void (*free_all)(size_t), size_t size) {
  size_t delay = ReuseDelayFloor(size);
  size_t all_free_slots = 2 * delay + 20 + 256 * KIB / (size + 16);
  int early = 0;
  for (int round = 0; round < 8; round++) {
    victim = Obtain(size);
    fillers = ObtainMany(delay - 1, size);
    free_all(size);
    char **drained = ObtainMany(all_free_slots + round, size);
    for (char **block = drained; *block != NULL; block++) {
      early += *block == victim;
    }
    FreeMany(drained);
  }
  SAY("returned early in %d rounds", early);
}

static void Alone(size_t size) { Measure(FreeAlone, size); }
static void OtherClasses(size_t size) { Measure(FreeAmongOtherClasses, size); }
static void ThreadExit(size_t size) { Measure(FreeInExitingThreads, size); }
static void Trim(size_t size) { Measure(FreeAndTrim, size); }

static void Crept(size_t size) {
  creeping = true;
  Alone(size);
}

SCENARIOS({"alone", Alone}, {"crept", Crept}, {"other-classes", OtherClasses},
          {"thread-exit", ThreadExit}, {"trim", Trim})
