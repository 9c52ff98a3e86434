// When two threads free one block at the same moment, one of them is always
// reported.
//
// RUN: %build_both
// RUN: %sweep --sizes 1,1000,131072,1048576 {free,realloc} \
// RUN:   --options cache_model=exclusive --options cache_model=shared

#include <sched.h>
#include <stdatomic.h>

#include "process.h"

static atomic_int arrived;

// Spins, so that both threads leave together. It yields now and then in case
// they share a processor.
static void Meet(void) {
  arrived++;
  for (unsigned spins = 1; arrived < 2; spins++) {
    if (spins % 100000 == 0) {
      sched_yield();
    }
  }
}

static void *MeetAndFree(void *block) {
  free(Allocate(1));  // Sets up this thread's cache before the race.
  Meet();
  free(block);
  return NULL;
}

static void FreeAgainstFree(size_t size) {
  char *block = Allocate(size);
  pthread_t rival = StartThread(MeetAndFree, block);
  MeetAndFree(block);
  JoinThread(rival);
}

static void ReallocAgainstFree(size_t size) {
  char *block = Allocate(size);
  pthread_t rival = StartThread(MeetAndFree, block);
  Meet();
  Hide(realloc(block, size * 4 + 64));  // Too large to stay in place.
  JoinThread(rival);
}

static void Repeat(void (*race)(size_t), size_t size) {
  for (int round = 0; round < 10; round++) {
    Child child = RunChild(race, size);
    EXPECT_CHILD(child, Reported(&child, "double-free"));
  }
}

static void Free(size_t size) { Repeat(FreeAgainstFree, size); }
static void Realloc(size_t size) { Repeat(ReallocAgainstFree, size); }

SCENARIOS({"free", Free}, {"realloc", Realloc})
