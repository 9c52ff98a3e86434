// malloc_iterate visits each live block in a range once, and malloc_disable
// holds other threads still until malloc_enable.
//
// RUN: %build_both
// RUN: %sweep --sizes 0,small,131073 {all,range}
// RUN: %sweep --sizes 24,1048576 {disable,realloc} \
// RUN:   --options cache_model=exclusive --options cache_model=shared

#include <sched.h>
#include <stdatomic.h>

#include "extensions.h"
#include "process.h"

enum { kBlocks = 100 };

typedef struct {
  char **blocks;
  size_t size;
  int visits[kBlocks];
  int total;
} Census;

static void Visit(uintptr_t base, size_t size, void *context) {
  Census *census = context;
  census->total++;
  for (int i = 0; i < kBlocks; i++) {
    if ((uintptr_t)census->blocks[i] == base) {
      EXPECT(size == census->size);
      census->visits[i]++;
    }
  }
}

static Census Iterate(char **blocks, size_t size, uintptr_t base,
                      size_t length) {
  Census census = {.blocks = blocks, .size = size};
  malloc_disable();
  EXPECT(malloc_iterate(base, length, Visit, &census) == 0);
  malloc_enable();
  return census;
}

static void All(size_t size) {
  char **blocks = AllocateMany(kBlocks, size);
  for (int i = 0; i < kBlocks; i += 2) {
    free(blocks[i]);
  }
  Census census = Iterate(blocks, size, 0, SIZE_MAX);
  for (int i = 0; i < kBlocks; i++) {
    EXPECT(census.visits[i] == i % 2);
  }
}

static void Range(size_t size) {
  char **blocks = AllocateMany(kBlocks, size);
  Census census = Iterate(blocks, size, (uintptr_t)blocks[7], size + 1);
  EXPECT(census.total == 1 && census.visits[7] == 1);
  EXPECT(Iterate(blocks, size, (uintptr_t)blocks, PageSize()).total == 0);
}

static atomic_ulong allocations;
static atomic_bool stop;

static void *KeepAllocating(void *size) {
  while (!stop) {
    free(Allocate(*(size_t *)size));
    allocations++;
  }
  return NULL;
}

static void AwaitAllocations(unsigned long count) {
  for (unsigned long start = allocations; allocations < start + count;) {
    sched_yield();
  }
}

static void Disable(size_t size) {
  pthread_t thread = StartThread(KeepAllocating, &size);
  AwaitAllocations(100);
  malloc_disable();
  unsigned long before = allocations;
  usleep(50000);
  // The call that was under way may finish.
  EXPECT(allocations <= before + 1);
  malloc_enable();
  AwaitAllocations(100);
  stop = true;
  JoinThread(thread);
}

static atomic_bool ready, disabled;

static void *Grow(void *block) {
  free(Allocate(8));
  ready = true;
  while (!disabled) {
    sched_yield();
  }
  return realloc(block, 10 * malloc_usable_size(block));
}

// A leak checker must see the block of a realloc that is waiting for the heap.
static void Realloc(size_t size) {
  char **blocks = AllocateMany(kBlocks, size);
  pthread_t thread = StartThread(Grow, blocks[0]);
  while (!ready) {
    sched_yield();
  }
  malloc_disable();
  disabled = true;
  usleep(50000);
  Census census = {.blocks = blocks, .size = size};
  EXPECT(malloc_iterate(0, SIZE_MAX, Visit, &census) == 0);
  malloc_enable();
  EXPECT(census.visits[0] == 1);
  free(JoinThread(thread));
}

SCENARIOS({"realloc", Realloc}, {"all", All}, {"range", Range},
          {"disable", Disable})
