// Tags are random, neighbours differ, free memory has tag 0 and no pointer has,
// and a slot's next tag differs from its last, even across a purge.
//
// RUN: %build_both
// RUN: %sweep --sizes 8,24,1000,20000 neighbours
// RUN: %sweep --only flag --sizes 24,3000 {next,resize} \
// RUN:   --options profile=default --options track_origins=1
// RUN: %sweep --only flag --sizes 1000 purge \
// RUN:   --options slab_quarantine_random_length=0
// RUN: %sweep --only flag --sizes 24 {random,fork,threads}
// RUN: %sweep --sizes 0,131073 untagged
// RUN: %sweep --sizes 24 untagged --options memory_tagging=0

#include "tags.h"

static void ExpectTagged(const char *block, size_t size) {
  EXPECT(TagOf(block) != 0 && TagOf(block) < kTags);
  for (size_t offset = 0; offset < size; offset += kGranule) {
    EXPECT(MemoryTag(block + offset) == TagOf(block));
  }
  const char *sides[] = {block - 1, block + WholeGranules(size)};
  for (size_t i = 0; i < COUNT_OF(sides); i++) {
    // A slab's last slot may end at its guard.
    if ((uintptr_t)sides[i] % PageSize() != 0) {
      EXPECT(MemoryTag(sides[i]) != TagOf(block));
    }
  }
}

static void Neighbours(size_t size) {
  for (char **block = AllocateMany(size > KIB ? 40 : 1000, size); *block;
       block++) {
    ExpectTagged(*block, size);
  }
}

static void Next(size_t size) {
  char *block = Allocate(size);
  for (int round = 0; round < 60; round++) {
    free(Hide(block));
    for (size_t offset = 0; offset < size; offset += kGranule) {
      EXPECT(MemoryTag(block + offset) == 0);
    }
    char *next = TakeSlotOf(block, size);
    EXPECT(TagOf(next) != TagOf(block));
    ExpectTagged(next, size);
    block = next;
  }
}

static void Purge(size_t size) {
  char **old = AllocateMany(500, size);
  FreeMany(old);
  malloc_trim(0);
  size_t reused = 0;
  for (char **block = AllocateMany(1000, size); *block; block++) {
    ExpectTagged(*block, size);
    for (char **earlier = old; *earlier; earlier++) {
      EXPECT(*block != *earlier);
      reused += AddressOf(*block) == AddressOf(*earlier);
    }
  }
  EXPECT(reused > 100);
}

// In place or not, the tags follow the size.
static void Resize(size_t size) {
  char *block = Allocate(size);
  for (size_t step = 0; step < 200; step++) {
    size_t next = size + step * 37 % 300;
    block = Hide(realloc(block, next));
    ExpectTagged(block, next);
  }
  free(block);
}

// Every tag is common, and none follows from that of two slots before.
static void Random(size_t size) {
  enum { kCount = 4000 };
  size_t counts[kTags] = {0};
  size_t repeats = 0;
  for (char **block = AllocateMany(kCount, size); *block; block++) {
    counts[TagOf(*block)]++;
    repeats += (uintptr_t)*block % PageSize() > 128 &&
               MemoryTag(*block - 64) == TagOf(*block);
  }
  for (size_t tag = 1; tag < kTags; tag++) {
    EXPECT(counts[tag] > kCount / 30 && counts[tag] < kCount / 9);
  }
  EXPECT(repeats > kCount / 16 && repeats < kCount / 4);
}

static void SayTags(size_t size) {
  for (char **block = AllocateMany(32, size); *block; block++) {
    SAY("%u", TagOf(*block));
  }
}

static void Fork(size_t size) {
  free(Allocate(size));
  Child first = RunChild(SayTags, size);
  Child second = RunChild(SayTags, size);
  EXPECT(first.status == 0 && second.status == 0);
  EXPECT(strcmp(first.output, second.output) != 0);
}

// Each thread frees what another has allocated.
static void *Trade(void *size) {
  static char *shelf[64];
  for (size_t i = 0; i < 5000; i++) {
    char *block = Allocate((size_t)size);
    ExpectTagged(block, (size_t)size);
    memset(block, 1, (size_t)size);
    block = __atomic_exchange_n(&shelf[i % COUNT_OF(shelf)], block,
                                __ATOMIC_ACQ_REL);
    EXPECT(block == NULL || IsFilled(block, (size_t)size, 1));
    free(block);
  }
  return NULL;
}

static void Threads(size_t size) {
  pthread_t other = StartThread(Trade, (void *)size);
  Trade((void *)size);
  JoinThread(other);
}

static void Untagged(size_t size) {
  char *block = Allocate(size);
  EXPECT(TagOf(block) == 0);
  free(block);
}

SCENARIOS({"neighbours", Neighbours}, {"next", Next}, {"purge", Purge},
          {"resize", Resize}, {"random", Random}, {"fork", Fork},
          {"threads", Threads}, {"untagged", Untagged})
