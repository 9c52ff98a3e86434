// After its queue, a freed slot waits for a random draw, so the order of reuse
// is unpredictable even with slots unshuffled. Under strict the draw is from an
// array as long as the queue, which doubles the mean wait.
//
// RUN: %build_both
// RUN: %sweep --sizes 64,1024,20000,131072 --check RANDOM order \
// RUN:   --options randomize_slots=0 --options profile=strict:randomize_slots=0
// RUN: %sweep --sizes 64 --check FIXED order \
// RUN:   --options randomize_slots=0:quarantine_size_kb=0:thread_local_quarantine_size_kb=0
// RUN: %sweep --sizes 16,64,1024,4096,20000,131072 --check WAIT waits \
// RUN:   --options profile=default --options profile=strict

// RANDOM: the order of reuse differs
// FIXED: the order of reuse is the same
// WAIT: shortest wait

#include "floors.h"

enum { kTableSize = 1 << 17 };

typedef struct {
  const char *block;
  size_t freed_at;
} Entry;

typedef struct {
  size_t shortest, total, count;
  uint64_t digest;
} Waits;

static Entry *Find(Entry *table, const char *block) {
  size_t index = (uintptr_t)block / 16 % kTableSize;
  while (table[index].block != NULL && table[index].block != block) {
    index = (index + 1) % kTableSize;
  }
  return &table[index];
}

// A wait is the number of frees from a slot's own to its return. The first half
// of the steps only fills the quarantine.
static Waits MeasureWaits(size_t size) {
  Entry *table = Scratch(kTableSize * sizeof(Entry));
  Waits waits = {SIZE_MAX, 0, 0, 0};
  size_t steps = 600 + 40 * ReuseDelayFloor(size);
  for (size_t step = 0; step < steps; step++) {
    char *block = Allocate(size);
    Entry *entry = Find(table, block);
    if (entry->block != NULL) {
      size_t wait = step - entry->freed_at;
      waits.shortest = wait < waits.shortest ? wait : waits.shortest;
      waits.digest = waits.digest * 1000003 + wait;
      if (step >= steps / 2) {
        waits.total += wait;
        waits.count++;
      }
    }
    *entry = (Entry){block, step};
    free(block);
  }
  EXPECT(waits.count != 0);
  return waits;
}

static uint64_t *digests;

static void RecordDigest(size_t size) {
  digests[0] = digests[1];
  digests[1] = MeasureWaits(size).digest;
}

static void Order(size_t size) {
  digests = Scratch(2 * sizeof(*digests));
  RunCleanChild(RecordDigest, size);
  RunCleanChild(RecordDigest, size);
  SAY("the order of reuse %s",
      digests[0] == digests[1] ? "is the same" : "differs");
}

static void CheckWaits(size_t size) {
  Waits waits = MeasureWaits(size);
  size_t delay = ReuseDelayFloor(size);
  size_t mean = waits.total / waits.count;
  SAY("shortest wait %zu, mean %zu, floor %zu", waits.shortest, mean, delay);
  EXPECT(waits.shortest >= delay);
  // The mean is a sample, so it is given 2%.
  EXPECT(mean * 100 >= (IsStrict() ? 2 * delay : delay) * 98);
}

SCENARIOS({"order", Order}, {"waits", CheckWaits})
