// Freed data cannot be read again: neither through the old pointer, nor in a
// new block.
//
// RUN: %build_both
// RUN: %sweep --sizes small --check ZERO {read,reuse}
// RUN: %sweep --sizes large --expect SIGSEGV --check FAULT read
// RUN: %sweep --sizes all {new-blocks,regrow} \
// RUN:   --options profile=default --options profile=light
// RUN: %sweep mixed-sizes
// RUN: %sweep --sizes small --options zero_on_free=0 --check KEPT read
// RUN: %sweep --sizes 100,1000,20000 --options zero_on_free=0 --check KEPT reuse

// ZERO: freed
// ZERO-NEXT: holds zeros

// KEPT: freed
// KEPT-NEXT: holds the secret

// FAULT: freed
// FAULT-NOT: holds

#include "reuse.h"

enum { kSecret = 0x5a };

static char *FreedSecret(size_t size) {
  char *block = memset(Allocate(size), kSecret, size);
  free(Hide(block));
  SAY("freed");
  return block;
}

static void Describe(const char *block, size_t size) {
  if (IsFilled(block, size, 0)) {
    SAY("holds zeros");
  } else if (Peek(block) == kSecret) {
    SAY("holds the secret");
  }
}

static void Read(size_t size) { Describe(FreedSecret(size), size); }

static void Reuse(size_t size) {
  char *block = FreedSecret(size);
  Reallocate(block, size);
  Describe(block, size);
}

static void UseOnce(size_t size) {
  char *block = Allocate(size);
  EXPECT(IsFilled(block, size, 0));
  free(memset(block, kSecret, size));
}

static void NewBlocks(size_t size) {
  for (size_t round = 0; round < 2 + 8 * MIB / (size + KIB); round++) {
    UseOnce(size);
  }
}

// A slot or a run of pages may pass from one size to a longer or shorter one.
static void MixedSizes(UNUSED size_t size) {
  for (size_t i = 0; i < 50000; i++) {
    UseOnce(1 + i * 7919 % 2000);
  }
  for (size_t i = 0; i < 100; i++) {
    UseOnce(100 * KIB + i * 104729 % MIB);
  }
}

static void Regrow(size_t size) {
  const size_t cuts[] = {1, size / 8, size / 2};
  for (size_t i = 0; i < COUNT_OF(cuts); i++) {
    char *block = memset(Allocate(size + cuts[i]), kSecret, size + cuts[i]);
    block = realloc(realloc(block, size), size + cuts[i]);
    EXPECT(IsFilled(block, size, kSecret));
    EXPECT(IsFilled(block + size, cuts[i], 0));
    free(block);
  }
}

SCENARIOS({"read", Read}, {"reuse", Reuse}, {"new-blocks", NewBlocks},
          {"mixed-sizes", MixedSizes}, {"regrow", Regrow})
