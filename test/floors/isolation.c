// A page belongs to one size class for good, and the program break is never
// used.
//
// RUN: %build_both
// RUN: %sweep --options release_to_os_interval_ms=0 {pages,break}

#include "process.h"

static const size_t kSizes[] = {8, 24, 200, 3000, 40000, 300000};

enum { kTableSize = 1 << 16 };

typedef struct {
  const char *page;
  size_t size;
} Owner;

static void Claim(Owner *owners, const char *page, size_t size) {
  size_t index = (uintptr_t)page / PageSize() % kTableSize;
  while (owners[index].page != NULL && owners[index].page != page) {
    index = (index + 1) % kTableSize;
  }
  EXPECT(owners[index].page == NULL || owners[index].size == size);
  owners[index] = (Owner){page, size};
}

// Each class grows and is then given back, so that the next could take over.
static void Pages(UNUSED size_t size) {
  Owner *owners = Scratch(kTableSize * sizeof(Owner));
  for (size_t turn = 0; turn < 3 * COUNT_OF(kSizes); turn++) {
    size_t each = kSizes[turn % COUNT_OF(kSizes)];
    char **blocks = AllocateMany(2 * MIB / (each + 16), each);
    for (char **block = blocks; *block != NULL; block++) {
      Claim(owners, PageOf(*block), each);
    }
    FreeMany(blocks);
    malloc_trim(0);
  }
}

static void Break(size_t size) {
  void *before = sbrk(0);
  Pages(size);
  EXPECT(sbrk(0) == before);
}

SCENARIOS({"pages", Pages}, {"break", Break})
