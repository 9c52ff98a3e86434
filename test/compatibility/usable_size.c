// A program may write all of malloc_usable_size, even where _FORTIFY_SOURCE=3
// holds it to the size that it asked for. realloc keeps those bytes.
//
// REQUIRES: glibc
// RUN: %build_both -O2 -fbuiltin -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=3
// RUN: %sweep fill
// RUN: %sweep --expect SIGABRT --check FORTIFIED --sizes 20 beyond \
// RUN:   --options check_copies=0

// FORTIFIED: buffer overflow detected

#include "test.h"

static char *Fill(size_t size, size_t extra) {
  char *block = malloc(size);
  EXPECT(block != NULL);
  memset(block, 'x', malloc_usable_size(block) + extra);
  return Hide(block);
}

static void FillAndResize(UNUSED size_t unused) {
  for (size_t size = 1; size < MIB; size += 1 + size / 64) {
    char *block = Fill(size, 0);
    EXPECT(malloc_usable_size(block) == size);
    block = realloc(block, size + 1);
    EXPECT(IsFilled(block, size, 'x'));
    block = realloc(block, 2 * size + 100);
    EXPECT(IsFilled(block, size, 'x'));
    free(block);
  }
}

// Shows that the compiler's check is there.
static void Beyond(size_t size) { Fill(size, 1); }

SCENARIOS({"fill", FillAndResize}, {"beyond", Beyond})
