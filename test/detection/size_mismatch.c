// free_sized and free_aligned_sized are exact to the byte.
//
// RUN: %build_both
// RUN: %sweep --sizes all --expect SIGABRT --check CHECK,SIZE \
// RUN:   {larger,smaller}
// RUN: %sweep --sizes 1,1000,131073 --expect SIGABRT --check CHECK,SIZE \
// RUN:   aligned-larger
// RUN: %sweep --sizes 1,1000,20000,1048576 --expect SIGABRT \
// RUN:   --check CHECK,ALIGNMENT {more-aligned,less-aligned}
// RUN: %sweep --sizes 1,1048576 --options delete_size_mismatch=0 \
// RUN:   {larger,smaller,aligned-larger,more-aligned,less-aligned}

// CHECK: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: claiming [[#CLAIM:]]
// CHECK-NEXT: ERROR: HardenedHeap: dealloc-size-mismatch on address [[BLOCK]]
// SIZE-NEXT: {{free_(aligned_)?sized}}() of a [[#SIZE]]-byte block with size [[#CLAIM]]
// ALIGNMENT-NEXT: free_aligned_sized() of a [[#SIZE]]-byte block with alignment [[#CLAIM]], but it was allocated with alignment 128

#include "extensions.h"

static size_t Claim(size_t value) {
  SAY("claiming %zu", value);
  return value;
}

static void FreeSized(size_t size, size_t claimed) {
  char *block = Announce(Allocate(size));
  free_sized(block, Claim(claimed));
}

static void FreeAligned(size_t size, size_t claimed) {
  char *block = Announce(aligned_alloc(128, size));
  free_aligned_sized(block, Claim(claimed), size);
}

static void Larger(size_t size) { FreeSized(size, size + 1); }
static void Smaller(size_t size) { FreeSized(size, size - 1); }
static void MoreAligned(size_t size) { FreeAligned(size, 256); }
static void LessAligned(size_t size) { FreeAligned(size, 64); }

static void AlignedLarger(size_t size) {
  char *block = Announce(aligned_alloc(128, size));
  free_aligned_sized(block, 128, Claim(size + 1));
}

SCENARIOS({"larger", Larger}, {"smaller", Smaller},
          {"aligned-larger", AlignedLarger}, {"more-aligned", MoreAligned},
          {"less-aligned", LessAligned})
