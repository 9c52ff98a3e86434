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
    victim = Allocate(size);
    fillers = AllocateMany(delay - 1, size);
    free_all(size);
    char **drained = AllocateMany(all_free_slots + round, size);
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

SCENARIOS({"alone", Alone}, {"other-classes", OtherClasses},
          {"thread-exit", ThreadExit}, {"trim", Trim})
