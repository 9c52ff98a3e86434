// An allocation is drawn from a floor of slots, however many came before it.
// Children of one process start from the same heap, so the different answers
// that they get are the slots that the parent could have been given.
//
// RUN: %build_both
// RUN: %sweep --only flag --sizes 16,1024,1025,131072 --check DRAWN floor \
// RUN:   --options profile=default
// RUN: %sweep --only preload --sizes 1024,131072 --check DRAWN floor \
// RUN:   --options profile=strict
// RUN: %sweep --only flag --sizes 64 --check DRAWN floor \
// RUN:   --options cache_model=shared
// RUN: %sweep --sizes 64 --options randomize_slots=0 --check FIXED count

// DRAWN: drawn from
// FIXED: drawn from 1 slots

#include "floors.h"

enum { kMostChoices = 64 };

static char **answer;

static void Answer(size_t size) { *answer = Allocate(size); }

// Stops at `enough`. With that many slots to choose from, 25 children for each
// miss one of them less than once in a billion runs.
static size_t CountChoices(size_t size, size_t enough) {
  char *seen[kMostChoices];
  size_t count = 0;
  for (size_t child = 0; child < 25 * enough && count < enough; child++) {
    RunCleanChild(Answer, size);
    size_t i = 0;
    while (i < count && seen[i] != *answer) {
      i++;
    }
    if (i == count) {
      seen[count++] = *answer;
    }
  }
  SAY("drawn from %zu slots", count);
  return count;
}

static void Floor(size_t size) {
  answer = Scratch(sizeof(*answer));
  size_t choices = SlotChoiceFloor(size);
  // A new class, and then a cache that is likely to be nearly empty.
  const size_t steps[] = {1, 2 * choices - 2};
  for (size_t i = 0; i < COUNT_OF(steps); i++) {
    AllocateMany(steps[i], size);
    EXPECT(CountChoices(size, choices) == choices);
  }
}

static void Count(size_t size) {
  answer = Scratch(sizeof(*answer));
  Allocate(size);
  CountChoices(size, 2);
}

SCENARIOS({"floor", Floor}, {"count", Count})
