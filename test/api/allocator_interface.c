// <sanitizer/allocator_interface.h> tells ownership, sizes and byte counts.
//
// RUN: %build_both
// RUN: %sweep --sizes all {ownership,counts}

#include "extensions.h"
#include "process.h"

static void Ownership(size_t size) {
  char *block = Allocate(size);
  EXPECT(__sanitizer_get_ownership(block));
  EXPECT(__sanitizer_get_allocated_size(block) == size);
  EXPECT(__sanitizer_get_estimated_allocated_size(size) == size);
  EXPECT(!__sanitizer_get_ownership(block + 1));
  EXPECT(!__sanitizer_get_ownership(&size));
  EXPECT(!__sanitizer_get_ownership(NULL));
  free(Hide(block));
  EXPECT(!__sanitizer_get_ownership(block));
}

static void Counts(size_t size) {
  const size_t count = 20;
  size_t before = __sanitizer_get_current_allocated_bytes();
  char **blocks = AllocateMany(count, size);
  size_t during = __sanitizer_get_current_allocated_bytes();
  EXPECT(during - before >= count * size);
  EXPECT(during - before <= count * (size * 2 + 16));
  size_t free_during = __sanitizer_get_free_bytes();
  EXPECT(__sanitizer_get_heap_size() >= during + free_during);
  FreeMany(blocks);
  EXPECT(__sanitizer_get_current_allocated_bytes() == before);
  if (size <= 128 * KIB) {
    EXPECT(__sanitizer_get_free_bytes() + __sanitizer_get_unmapped_bytes() >=
           free_during + count * size);
  }
}

SCENARIOS({"ownership", Ownership}, {"counts", Counts})
