// malloc, calloc, free and malloc_usable_size behave as in glibc and POSIX,
// except that the usable size is exactly the requested one.
//
// RUN: %build_both
// RUN: %sweep {every-size,distinct,null,too-big,errno,libc}
// RUN: %sweep --sizes all calloc

#include "process.h"

static void UseWhole(size_t size) {
  char *block = Allocate(size);
  EXPECT(IsAligned(block, 16));
  EXPECT(malloc_usable_size(block) == size);
  free(memset(block, 0xff, size));
}

static void EverySize(UNUSED size_t size) {
  for (size_t small = 0; small <= 5000; small++) {
    UseWhole(small);
  }
  for (size_t power = 4 * KIB; power <= 256 * KIB; power *= 2) {
    for (size_t edge = power; edge < 2 * power; edge += power / 4) {
      for (size_t near = edge - 17; near <= edge + 1; near++) {
        UseWhole(near);
      }
    }
  }
}

static void Distinct(UNUSED size_t size) {
  const size_t sizes[] = {0, 1, 24, 1000, 20000, 200000};
  for (size_t i = 0; i < COUNT_OF(sizes); i++) {
    size_t count = sizes[i] <= 1000 ? 10000 : 200;
    char **blocks = AllocateMany(count, sizes[i]);
    qsort(blocks, count, sizeof(*blocks), CompareWords);
    for (size_t j = 1; j < count; j++) {
      EXPECT((uintptr_t)blocks[j] > (uintptr_t)blocks[j - 1] + sizes[i]);
    }
    FreeMany(blocks);
  }
}

static void Calloc(size_t size) {
  char *block = calloc(size, 3);
  EXPECT(block != NULL && malloc_usable_size(block) == size * 3);
  EXPECT(IsFilled(block, size * 3, 0));
  free(block);
}

static void Null(UNUSED size_t size) {
  free(Hide(NULL));
  EXPECT(malloc_usable_size(Hide(NULL)) == 0);
}

static void TooBig(UNUSED size_t size) {
  // With 32 bits, there may be room for SIZE_MAX / 2.
  const size_t sizes[] = {SIZE_MAX,
                          SIZE_MAX - 7,
                          SIZE_MAX - PageSize(),
                          SIZE_MAX / 2 + 1,
                          IS_64_BIT ? SIZE_MAX / 2 : TOO_BIG,
                          TOO_BIG};
  for (size_t i = 0; i < COUNT_OF(sizes); i++) {
    EXPECT_NULL(malloc(sizes[i]), ENOMEM);
    EXPECT_NULL(calloc(1, sizes[i]), ENOMEM);
  }
  EXPECT_NULL(calloc(HideSize(SIZE_MAX / 2 + 2), 2), ENOMEM);
  const size_t root = (size_t)1 << 4 * sizeof(size_t);
  EXPECT_NULL(calloc(HideSize(root), root), ENOMEM);
}

static void Errno(UNUSED size_t size) {
  for (size_t each = 1; each <= 64 * MIB; each *= 4) {
    char *block = Allocate(each);
    errno = EDOM;
    free(block);
    EXPECT(errno == EDOM);
  }
}

// What libc allocates for the program comes from this heap too.
static void Libc(UNUSED size_t size) {
  char *copy = strdup("four");
  EXPECT(malloc_usable_size(copy) == 5);
  free(copy);
}

SCENARIOS({"every-size", EverySize}, {"distinct", Distinct}, {"calloc", Calloc},
          {"null", Null}, {"too-big", TooBig}, {"errno", Errno}, {"libc", Libc})
