// calloc gives zeros under every combination of the switches, even in a slot
// that was written to after it was freed. Scudo's ZeroContents asks the same of
// malloc.
//
// RUN: %build_both
// RUN: %sweep calloc --options zero_on_free=0 \
// RUN:   --options zero_on_free=0:check_write_after_free=0 \
// RUN:   --options zero_on_free=0:canaries=0 \
// RUN:   --options zero_on_free=0:randomize_slots=0:release_to_os_interval_ms=0 \
// RUN:   --options zero_on_free=0:quarantine_size_kb=0:thread_local_quarantine_size_kb=0 \
// RUN:   --options check_write_after_free=0:canaries=0 --options profile=default
// RUN: %sweep --sizes 100,5000 scribbled --options check_write_after_free=0 \
// RUN:   --options profile=light --options zero_on_free=0
// RUN: %sweep malloc --options zero_on_free=0:ZeroContents=true \
// RUN:   --options zero_on_free=0:zero_contents=1

#include "test.h"

static void *CallocBytes(size_t size) { return calloc(size, 1); }

static void ExpectZeros(void *(*allocate)(size_t)) {
  for (size_t i = 0; i < 8000; i++) {
    size_t size = 1 + i * 7919 % (i % 100 == 0 ? 400 * KIB : 600);
    char *block = allocate(size);
    EXPECT(block != NULL && IsFilled(block, size, 0));
    free(memset(block, 0xff, size));
  }
}

static void Calloc(UNUSED size_t size) { ExpectZeros(CallocBytes); }
static void Malloc(UNUSED size_t size) { ExpectZeros(malloc); }

static void Scribbled(size_t size) {
  for (int i = 0; i < 5000; i++) {
    char *block = CallocBytes(size);
    EXPECT(block != NULL && IsFilled(block, size, 0));
    free(Hide(block));
    Poke(block + size / 2, 'x');
  }
}

SCENARIOS({"calloc", Calloc}, {"malloc", Malloc}, {"scribbled", Scribbled})
