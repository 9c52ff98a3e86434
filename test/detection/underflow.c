// A write just before a block is reported at free or realloc, or faults where
// a guard lies there.
//
// RUN: %build_both
// RUN: %sweep --sizes 1,8,24,100,1000,4096,20000,131073,300000 --expect SIGABRT \
// RUN:   --check CHECK -D CALL=free free
// RUN: %sweep --sizes 1,1000,20000,300000 --expect SIGABRT --check CHECK \
// RUN:   -D CALL=realloc realloc
// RUN: %sweep --sizes 1048576,41943040 --expect SIGSEGV --check FAULT large
// RUN: %sweep --sizes 131073 --expect SIGABRT --check FAR page-start
// RUN: %sweep --sizes 1000,4096,20000,131072 every-slot
// RUN: %sweep --sizes 1,100,1000,20000,300000 --options canaries=0 {free,realloc}

// CHECK: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: ERROR: HardenedHeap: heap-buffer-underflow on address [[BLOCK]]
// CHECK-NEXT: [[CALL]]() of a [[#SIZE]]-byte block that was written before its start, at offset -1
// CHECK-NEXT: This is detected late: the write happened earlier

// FAR: 131073-byte block that was written before its start, at offset -{{[0-9][0-9]+}}

// FAULT: address 0x
// FAULT-NOT: HardenedHeap

#include "process.h"

// Inverts the byte, since any fixed value might be the canary's own.
static char *Underflow(char *block) {
  Poke(block - 1, (unsigned char)~Peek(block - 1));
  return block;
}

static char *AllocateAwayFromGuard(size_t size) {
  for (int attempt = 0; attempt < 100; attempt++) {
    char *block = Allocate(size);
    if (IsReadable(block - 1)) {
      return Announce(block);
    }
  }
  FAIL("every block follows a guard");
}

static void Free(size_t size) { free(Underflow(AllocateAwayFromGuard(size))); }

static void Realloc(size_t size) {
  Hide(realloc(Underflow(AllocateAwayFromGuard(size)), size + 1));
}

static void Large(size_t size) { Poke(Announce(Allocate(size)) - 1, 'x'); }

static void PageStart(size_t size) {
  char *block = Allocate(size);
  Poke(PageOf(block), 'x');
  free(block);
}

static char **blocks;

static void UnderflowAndFree(size_t index) { free(Underflow(blocks[index])); }

// Enough blocks to include the first and the last slot of a slab.
static void EverySlot(size_t size) {
  size_t count = size < 4 * KIB ? 150 : 60;
  blocks = AllocateMany(count, size);
  for (size_t i = 0; i < count; i++) {
    Child child = RunChild(UnderflowAndFree, i);
    if (IsReadable(blocks[i] - 1)) {
      EXPECT_CHILD(child, Reported(&child, "heap-buffer-underflow"));
    } else {
      EXPECT_CHILD(child, Faulted(&child));
    }
  }
}

SCENARIOS({"free", Free}, {"realloc", Realloc}, {"large", Large},
          {"page-start", PageStart}, {"every-slot", EverySlot})
