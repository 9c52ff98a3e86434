// malloc_object_size is exact from any interior pointer. The fast form is an
// upper bound, and takes no lock.
//
// RUN: %build_both
// RUN: %sweep --sizes 0,all {interior,no-lock}
// RUN: %sweep foreign

#include "extensions.h"
#include "process.h"

static void Interior(size_t size) {
  char *block = Allocate(size);
  for (size_t offset = 0; offset < size; offset += 1 + offset / 3) {
    EXPECT(malloc_object_size(block + offset) == size - offset);
    EXPECT(malloc_object_size_fast(block + offset) >= size - offset);
  }
  EXPECT(malloc_object_size(block) == size);
  if (size != 0) {
    EXPECT(malloc_object_size(block + size - 1) == 1);
  }
  if (size <= 128 * KIB) {
    EXPECT(malloc_object_size(block + size) == 0);
    EXPECT(malloc_object_size_fast(block) <= size * 2 + 32);
  }
  free(block);
}

static char *probed;
static volatile size_t bound;

static void Probe(UNUSED int signal) {
  bound = malloc_object_size_fast(probed);  // NOLINT(bugprone-signal-handler)
}

// The signal arrives while this thread holds all the heap's locks.
static void NoLock(size_t size) {
  probed = Allocate(size);
  EXPECT(signal(SIGUSR1, Probe) != SIG_ERR);
  malloc_disable();
  EXPECT(raise(SIGUSR1) == 0);
  malloc_enable();
  EXPECT(bound >= size && bound == malloc_object_size_fast(probed));
}

static void Foreign(size_t size) {
  const void *pointers[] = {&size, "text", Scratch(1)};
  for (size_t i = 0; i < COUNT_OF(pointers); i++) {
    EXPECT(malloc_object_size(pointers[i]) == SIZE_MAX);
    EXPECT(malloc_object_size_fast(pointers[i]) == SIZE_MAX);
  }
}

SCENARIOS({"interior", Interior}, {"no-lock", NoLock}, {"foreign", Foreign})
