// The aligned allocation functions, each with its own rule for a bad alignment.
//
// RUN: %build_both
// RUN: %sweep --sizes 0,small,131073,1048576 {powers,pages}
// RUN: %sweep --sizes 1,4096 powers --options canaries=0
// RUN: %sweep --sizes 0,1,1048577 giant
// RUN: %sweep {bad-alignment,rounded-alignment,too-big}

#include "extensions.h"

static char *Use(void *block, size_t alignment, size_t size) {
  EXPECT(Hide(block) != NULL && IsAligned(block, alignment));
  EXPECT(malloc_usable_size(block) == size);
  if (size != 0) {
    Poke(block, 1);
    Poke((char *)block + size - 1, 1);
  }
  return block;
}

static void UseAlignments(size_t least, size_t most, size_t size) {
  for (size_t alignment = least; alignment <= most; alignment *= 2) {
    // Several, since one block may be aligned by chance.
    for (int i = 0; i < 8; i++) {
      free(Use(memalign(alignment, size), alignment, size));
      free_aligned_sized(Use(aligned_alloc(alignment, size), alignment, size),
                         alignment, size);
      if (alignment >= sizeof(void *)) {
        void *block = NULL;
        EXPECT(posix_memalign(&block, alignment, size) == 0);
        free(Use(block, alignment, size));
      }
    }
  }
}

static void Powers(size_t size) { UseAlignments(1, 16 * MIB, size); }
static void Giant(size_t size) { UseAlignments(32 * MIB, 1024 * MIB, size); }

static void Pages(size_t size) {
  size_t page = PageSize();
  free(Use(valloc(size), page, size));
  char *block = pvalloc(size);
  // pvalloc(0) may give no bytes or a page.
  size_t rounded =
      size == 0 ? malloc_usable_size(block) : (size + page - 1) / page * page;
  EXPECT(rounded % page == 0);
  free(Use(block, page, rounded));
}

static void ExpectPosixError(size_t alignment, size_t size, int error) {
  void *untouched = &error;
  EXPECT(posix_memalign(&untouched, alignment, size) == error);
  EXPECT(untouched == &error);
}

static void BadAlignment(UNUSED size_t size) {
  const size_t alignments[] = {0, 3, 24, 4097, SIZE_MAX};
  for (size_t i = 0; i < COUNT_OF(alignments); i++) {
    EXPECT_NULL(aligned_alloc(alignments[i], 48), EINVAL);
    ExpectPosixError(alignments[i], 48, EINVAL);
  }
  ExpectPosixError(sizeof(void *) / 2, 48, EINVAL);
  EXPECT_NULL(memalign(HideSize(SIZE_MAX / 2 + 2), 48), EINVAL);
}

static void RoundedAlignment(UNUSED size_t size) {
  for (int i = 0; i < 20; i++) {
    free(Use(memalign(HideSize(0), 10), 16, 10));
    free(Use(memalign(HideSize(24), 10), 32, 10));
    free(Use(memalign(HideSize(4097), 10), 8192, 10));
  }
}

static void TooBig(UNUSED size_t size) {
  size_t huge = HideSize(SIZE_MAX - 100);
  size_t top_bit = HideSize(SIZE_MAX / 2 + 1);
  EXPECT_NULL(aligned_alloc(4096, huge), ENOMEM);
  EXPECT_NULL(memalign(4096, huge), ENOMEM);
  EXPECT_NULL(valloc(huge), ENOMEM);
  EXPECT_NULL(pvalloc(huge), ENOMEM);
  EXPECT_NULL(aligned_alloc(top_bit, top_bit), ENOMEM);
  ExpectPosixError(4096, huge, ENOMEM);
  ExpectPosixError(top_bit, 1, ENOMEM);
}

SCENARIOS({"powers", Powers}, {"giant", Giant}, {"pages", Pages},
          {"bad-alignment", BadAlignment},
          {"rounded-alignment", RoundedAlignment}, {"too-big", TooBig})
