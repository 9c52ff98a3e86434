// A large calloc touches no pages, and a buffer that is filled and freed over
// and over does not pay for its page faults each time.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 1073741824 calloc \
// RUN:   --options guard_markers=1 --options guard_markers=0
// RUN: %sweep --sizes 800000 reuse \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "process.h"

static void Calloc(size_t size) {
  size_t before = ResidentBytes();
  char *block = Hide(calloc(size, 1));
  EXPECT(block != NULL && ResidentBytes() < before + MIB);
  for (size_t offset = 0; offset < size; offset += size / 16) {
    EXPECT(IsFilled(block + offset, 100, 0));
  }
  free(block);
}

static size_t FaultsInRounds(size_t rounds, size_t size) {
  const size_t before = PageFaults();
  for (size_t i = 0; i < rounds; i++) {
    char *block = Allocate(size);
    EXPECT(IsFilled(block, size, 0));
    free(Hide(memset(block, 'x', size)));
    // Keeping the pages costs no safety.
    EXPECT(!IsReadable(block));
  }
  return PageFaults() - before;
}

static void Reuse(size_t size) {
  FaultsInRounds(10, size);
  size_t faults = FaultsInRounds(100, size);
  SAY("%zu faults in 100 rounds", faults);
  EXPECT(faults < 100 * (size / PageSize()) / 10);
}

SCENARIOS({"calloc", Calloc}, {"reuse", Reuse})
