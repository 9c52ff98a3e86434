// Threads allocate, resize, hand on and free blocks under each cache model. No
// block is given out twice or changed, and nothing is lost.
//
// RUN: %build_both
// RUN: %sweep --options cache_model=exclusive --options cache_model=shared \
// RUN:   --options cache_model=shared:shared_cache_count=1 \
// RUN:   --options cache_model=shared:shared_cache_count=3 \
// RUN:   --options profile=light --options profile=strict \
// RUN:   --options release_to_os_interval_ms=0:quarantine_size_kb=0:thread_local_quarantine_size_kb=0

#include <stdatomic.h>

#include "extensions.h"
#include "process.h"

enum { kThreads = 6, kSteps = 5000, kMailboxes = 512 };

static _Atomic(char *) mailboxes[kMailboxes];

static size_t RandomSize(unsigned *seed) {
  size_t draw = (size_t)rand_r(seed);
  size_t limit = draw % 256 == 0 ? 300 * KIB : draw % 16 == 0 ? 8 * KIB : 256;
  return 1 + (size_t)rand_r(seed) % limit;
}

static void CheckAndFree(char *block) {
  if (block != NULL) {
    EXPECT(Peek(block) != 0);
    EXPECT(IsFilled(block, malloc_usable_size(block), Peek(block)));
    free(block);
  }
}

static void *Work(void *first_seed) {
  unsigned seed = *(unsigned *)first_seed;
  for (int step = 0; step < kSteps; step++) {
    size_t size = RandomSize(&seed);
    char *block = step % 8 == 0 ? memalign(64, size) : malloc(size);
    if (step % 5 == 0) {
      size = RandomSize(&seed);
      block = realloc(block, size);
    }
    EXPECT(block != NULL && IsFilled(block, size, 0));
    memset(block, 1 + rand_r(&seed) % 255, size);
    CheckAndFree(
        atomic_exchange(&mailboxes[rand_r(&seed) % kMailboxes], block));
    if (step % 2000 == 0) {
      malloc_trim(0);
    }
  }
  return NULL;
}

static size_t BytesAfterOneGeneration(void) {
  pthread_t threads[kThreads];
  unsigned seeds[kThreads];
  for (unsigned i = 0; i < kThreads; i++) {
    seeds[i] = i;
    threads[i] = StartThread(Work, &seeds[i]);
  }
  for (int i = 0; i < kThreads; i++) {
    JoinThread(threads[i]);
  }
  for (int i = 0; i < kMailboxes; i++) {
    CheckAndFree(atomic_exchange(&mailboxes[i], NULL));
  }
  return __sanitizer_get_current_allocated_bytes();
}

int main(void) {
  // libc keeps a few hundred bytes with each thread stack that it caches.
  size_t first = BytesAfterOneGeneration();
  EXPECT(BytesAfterOneGeneration() <= first + 4 * KIB);
  return 0;
}
