// realloc and reallocarray keep the contents between any two sizes, and leave
// the block alone when they fail.
//
// RUN: %build_both
// RUN: %sweep {pairs,steps} --options profile=default --options profile=light \
// RUN:   --options minimal_syscalls=1 --options canaries=0:zero_on_free=0
// RUN: %sweep --sizes 0,1,1000,1048576 {null,zero,failure,array,aligned}

#include "extensions.h"

static unsigned char Pattern(size_t offset) { return offset % 251 + 1; }

static char *Fill(char *block, size_t from, size_t to) {
  EXPECT(block != NULL && malloc_usable_size(block) == to);
  for (size_t i = from; i < to; i++) {
    block[i] = (char)Pattern(i);
  }
  return block;
}

static bool HasPattern(const char *block, size_t size) {
  for (size_t i = 0; i < size; i++) {
    if ((unsigned char)block[i] != Pattern(i)) {
      return false;
    }
  }
  return true;
}

static void Pairs(UNUSED size_t size) {
  const size_t sizes[] = {
      1, 8, 9, 24, 1000, 1016, 20000, 128 * KIB, 128 * KIB + 1, 135000, MIB};
  for (size_t i = 0; i < COUNT_OF(sizes); i++) {
    for (size_t j = 0; j < COUNT_OF(sizes); j++) {
      char *block = Fill(Allocate(sizes[i]), 0, sizes[i]);
      block = Fill(realloc(block, sizes[j]), sizes[i], sizes[j]);
      EXPECT(IsAligned(block, 16) && HasPattern(block, sizes[j]));
      free_sized(block, sizes[j]);
    }
  }
}

static void Steps(UNUSED size_t size) {
  char *block = NULL;
  size_t length = 0;
  while (length < 4 * MIB) {
    size_t next = length + (length < 5000 ? 1 : 4001);
    block = Fill(realloc(block, next), length, next);
    length = next;
  }
  EXPECT(HasPattern(block, length));
  while (length > 1) {
    length -= 1 + length / 16;
    block = Fill(realloc(block, length), length, length);
    EXPECT(Peek(block + length - 1) == Pattern(length - 1));
  }
  free(block);
}

static void Null(size_t size) { free(Fill(realloc(NULL, size), 0, size)); }

static void Zero(size_t size) {
  char *block = Allocate(size);
  EXPECT(realloc(Hide(block), HideSize(0)) == NULL);
  EXPECT(!__sanitizer_get_ownership(block));
}

static void Failure(size_t size) {
  char *block = Fill(Allocate(size), 0, size);
  EXPECT_NULL(realloc(Hide(block), HideSize(SIZE_MAX)), ENOMEM);
  EXPECT_NULL(realloc(Hide(block), TOO_BIG), ENOMEM);
  EXPECT_NULL(reallocarray(Hide(block), HideSize(SIZE_MAX / 2 + 2), 2), ENOMEM);
  EXPECT(HasPattern(block, size));
  free_sized(block, size);
}

static void Array(size_t size) {
  char *block = Fill(reallocarray(NULL, size, 2), 0, size * 2);
  block = Fill(reallocarray(block, 3, size + 1), size * 2, size * 3 + 3);
  EXPECT(HasPattern(block, size * 3 + 3));
  free(block);
}

// The result is an ordinary block, whatever alignment the old one had.
static void Aligned(size_t size) {
  for (size_t alignment = 32; alignment <= MIB; alignment *= 8) {
    char *block = Fill(aligned_alloc(alignment, size), 0, size);
    block = Fill(realloc(block, size + 1), size, size + 1);
    EXPECT(HasPattern(block, size + 1));
    free_sized(block, size + 1);
  }
}

SCENARIOS({"pairs", Pairs}, {"steps", Steps}, {"null", Null}, {"zero", Zero},
          {"failure", Failure}, {"array", Array}, {"aligned", Aligned})
