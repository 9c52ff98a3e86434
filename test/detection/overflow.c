// One byte past the requested size is reported at free or realloc, or faults
// where the block ends with its last page. A long overflow runs into a guard.
//
// RUN: %build_both
// RUN: %sweep --sizes small,131073,25165829 --expect SIGABRT --check CHECK \
// RUN:   -D CALL=free free
// RUN: %sweep --sizes 1,24,1000,131072,131073 --expect SIGABRT --check CHECK \
// RUN:   -D CALL=realloc {grow,same-size,shrink}
// RUN: %sweep --sizes 100,20000,200000 --expect SIGABRT --check CHECK \
// RUN:   -D CALL=free {aligned,after-shrink}
// RUN: %sweep --sizes 300000,1048576,41943040 --expect SIGSEGV --check FAULT free
// RUN: %sweep --only preload every-size
// RUN: %sweep --sizes 131073,25165829 --expect SIGABRT --check TAIL page-end
// RUN: %sweep --sizes all --expect SIGSEGV --check FAULT long
// RUN: %sweep --sizes 24,20000,131073 --expect SIGSEGV --check FAULT long \
// RUN:   --options guard_markers=0 --options profile=light
//
// A stray string terminator is harmless, and the switch lets the bug through.
// RUN: %sweep --sizes small,131073 terminator
// RUN: %sweep --sizes 1,100,1000,20000 --options canaries=0 {free,grow}

// CHECK: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: ERROR: HardenedHeap: heap-buffer-overflow on address [[BLOCK]]
// CHECK-NEXT: [[CALL]]() of a [[#SIZE]]-byte block that was written past its end, at offset [[#SIZE]]
// CHECK-NEXT: This is detected late: the write happened earlier

// TAIL: ERROR: HardenedHeap: heap-buffer-overflow on address
// TAIL-NEXT: free() of a [[#SIZE]]-byte block that was written past its end

// FAULT: address 0x
// FAULT-NOT: HardenedHeap

#include "process.h"

static char *Overflow(char *block, size_t size) {
  Poke(Announce(block) + size, 'x');
  return block;
}

static char *Overflowed(size_t size) { return Overflow(Allocate(size), size); }

static void Free(size_t size) { free(Overflowed(size)); }
static void Grow(size_t size) { Hide(realloc(Overflowed(size), size + 1)); }
static void SameSize(size_t size) { Hide(realloc(Overflowed(size), size)); }
static void Shrink(size_t size) { Hide(realloc(Overflowed(size), size - 1)); }
static void Aligned(size_t size) { free(Overflow(memalign(256, size), size)); }

static void AfterShrink(size_t size) {
  free(Overflow(realloc(Allocate(size + 2), size), size));
}

static void ExpectReport(size_t size) {
  Child child = RunChild(Free, size);
  EXPECT_CHILD(child, Reported(&child, "heap-buffer-overflow"));
}

// Every small remainder, then the sizes that fill a slot or just miss it.
static void EverySize(UNUSED size_t size) {
  for (size_t small = 1; small <= 272; small++) {
    ExpectReport(small);
  }
  for (size_t power = 256; power < 128 * KIB; power *= 2) {
    for (size_t slot = power + power / 4; slot <= 2 * power;
         slot += power / 4) {
      ExpectReport(slot - 9);
      ExpectReport(slot - 8);
      ExpectReport(slot - 7);
    }
  }
}

static void PageEnd(size_t size) {
  char *block = Allocate(size);
  Poke(PageOf(block + size) + PageSize() - 1, 'x');
  free(block);
}

// Never frees, so only a guard can stop it.
static void Long(size_t size) {
  AllocateMany(size <= 128 * KIB ? MIB / (size + 16) : 2, size);
  char *end = Announce(Allocate(size)) + size;
  AllocateMany(size <= 128 * KIB ? MIB / (size + 16) : 2, size);
  for (size_t offset = 0; offset <= 256 * KIB; offset++) {
    Poke(end + offset, 'x');
  }
}

static void Terminator(size_t size) {
  char *block = Allocate(size);
  memset(block, 'x', size);
  Poke(block + size, '\0');
  free(block);
}

SCENARIOS({"free", Free}, {"grow", Grow}, {"same-size", SameSize},
          {"shrink", Shrink}, {"aligned", Aligned},
          {"after-shrink", AfterShrink}, {"every-size", EverySize},
          {"page-end", PageEnd}, {"long", Long}, {"terminator", Terminator})
