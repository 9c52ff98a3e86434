// A write to a freed small block is reported, with its offset, when the slot is
// used again. A write to a freed large block faults.
//
// RUN: %build_both
// RUN: %sweep --sizes small --expect SIGABRT --check CHECK {first,middle,last}
// RUN: %sweep --sizes 24,4096 --expect SIGABRT --check CHECK last \
// RUN:   --options profile=strict --options cache_model=shared
// RUN: %sweep --sizes 1200,20000 --expect SIGABRT --check CHECK popular
// RUN: %sweep --only flag --sizes 17,40,72,150 every-offset
// RUN: %sweep --sizes 200,20000 --expect SIGABRT --check PURGE purge
// RUN: %sweep --sizes large,41943040 --expect SIGSEGV --check FAULT \
// RUN:   {first,last,moved}
// RUN: %sweep --sizes small --options check_write_after_free=0 last

// CHECK: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: writing at [[#OFFSET:]]
// CHECK-NEXT: ERROR: HardenedHeap: write-after-free on address [[BLOCK]]
// CHECK-NEXT: malloc() found a [[#SIZE]]-byte block that was written after it was freed, at offset [[#OFFSET]]{{$}}
// CHECK-NEXT: This is detected late: the write happened earlier

// PURGE: address [[BLOCK:0x[0-9a-f]+]]
// PURGE-NEXT: ERROR: HardenedHeap: write-after-free on address [[BLOCK]]
// PURGE-NEXT: releasing idle memory found a [[#SIZE]]-byte block that was written after it was freed, at offset 7

// FAULT: writing at
// FAULT-NOT: HardenedHeap

#include "process.h"
#include "reuse.h"

static void WriteAfterFree(size_t size, size_t offset) {
  char *block = Announce(Allocate(size));
  Poke(block + offset, 1);
  free(Hide(block));
  SAY("writing at %zu", offset);
  Poke(block + offset, 'x');
  EXPECT(size <= 128 * KIB);
  Reallocate(block, size);
}

// The size gets a class of its own while the block waits in a shared one.
static void Popular(size_t size) {
  char *block = Announce(Allocate(size));
  AllocateMany(1000, size);
  free(Hide(block));
  SAY("writing at 0");
  Poke(block, 'x');
  Reallocate(block, size);
}

static void First(size_t size) { WriteAfterFree(size, 0); }
static void Middle(size_t size) { WriteAfterFree(size, size / 2); }
static void Last(size_t size) { WriteAfterFree(size, size - 1); }

static size_t block_size;

static void AtOffset(size_t offset) { WriteAfterFree(block_size, offset); }

// The check is made of overlapping vector loads, which must leave no gap.
static void EveryOffset(size_t size) {
  block_size = size;
  for (size_t offset = 0; offset < size; offset++) {
    Child child = RunChild(AtOffset, offset);
    EXPECT_CHILD(child, Reported(&child, "write-after-free"));
  }
}

// Giving the slab back to the system must not hide the write.
static void Purge(size_t size) {
  size_t count = 4 * MIB / size;
  char **blocks = AllocateMany(count, size);
  char *block = Announce(blocks[count / 4]);
  free(Hide(block));
  Poke(block + 7, 'x');
  blocks[count / 4] = Allocate(size);
  FreeMany(blocks);
  malloc_trim(0);
}

static void Moved(size_t size) {
  char *block = Allocate(size);
  Poke(block, 1);
  EXPECT(realloc(Hide(block), size * 8) != block);
  SAY("writing at 0");
  Poke(block, 'x');
}

SCENARIOS({"popular", Popular}, {"first", First}, {"middle", Middle},
          {"last", Last}, {"every-offset", EveryOffset}, {"purge", Purge},
          {"moved", Moved})
