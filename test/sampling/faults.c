// An overflow, an underflow or a use after free of a sampled block faults at
// once, whether it reads or writes.
//
// qemu does not tell a handler whether a fault was a read or a write.
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 16,20000 --expect SIGSEGV --options sample_rate=1 \
// RUN:   {read-past,read-before,read-freed}
// RUN: %sweep --sizes 48 --expect SIGSEGV --options sample_rate=1:guard_markers=0 \
// RUN:   {write-past,write-before,write-freed}
//
// RUN: %env_opts=sample_rate=1:handle_segv=1 %sweep --sizes 48,20000 \
// RUN:   --expect SIGABRT --check PAST {read-past,write-past}
// RUN: %env_opts=sample_rate=1:handle_segv=1 %sweep --sizes 48,20000 \
// RUN:   --expect SIGABRT --check BEFORE {read-before,write-before}
// RUN: %env_opts=sample_rate=1:handle_segv=1 %sweep --sizes 48,20000 \
// RUN:   --expect SIGABRT --check FREED {read-freed,write-freed}

// PAST: ERROR: HardenedHeap: heap-buffer-overflow
// PAST-NEXT: {{READ|WRITE}} 0 bytes past the end of a [[#SIZE]]-byte block
// BEFORE: ERROR: HardenedHeap: heap-buffer-underflow
// BEFORE-NEXT: {{READ|WRITE}} 1 byte before the start of a [[#SIZE]]-byte block
// FREED: ERROR: HardenedHeap: use-after-free
// FREED-NEXT: {{READ|WRITE}} in a freed block of [[#SIZE]] bytes, at offset 7

#include "reuse.h"
#include "sampling.h"

static char *Past(size_t size) { return AllocateAtGuard(false, size) + size; }
static char *Before(size_t size) { return AllocateAtGuard(true, size) - 1; }

// Later blocks do not take its place.
static char *Freed(size_t size) {
  char *block = Allocate(size);
  free(Hide(block));
  Churn(50, size);
  AllocateMany(50, size);
  return block + 7;
}

static void ReadPast(size_t size) { Peek(Past(size)); }
static void ReadBefore(size_t size) { Peek(Before(size)); }
static void ReadFreed(size_t size) { Peek(Freed(size)); }
static void WritePast(size_t size) { Poke(Past(size), 'x'); }
static void WriteBefore(size_t size) { Poke(Before(size), 'x'); }
static void WriteFreed(size_t size) { Poke(Freed(size), 'x'); }

SCENARIOS({"read-past", ReadPast}, {"read-before", ReadBefore},
          {"read-freed", ReadFreed}, {"write-past", WritePast},
          {"write-before", WriteBefore}, {"write-freed", WriteFreed})
