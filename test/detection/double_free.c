// A second free is caught whatever happened since the first, and so are realloc
// and malloc_usable_size of a freed block. No switch turns this off.
//
// RUN: %build_both
// RUN: %sweep --sizes 0,all --expect SIGABRT --check FREE \
// RUN:   {at-once,after-frees,after-malloc,other-thread}
// RUN: %sweep --sizes 41943040 --expect SIGABRT --check FREE \
// RUN:   {at-once,after-frees,after-malloc}
// RUN: %sweep --sizes all --expect SIGABRT --check REALLOC realloc
// RUN: %sweep --sizes all --expect SIGABRT --check USABLE usable-size
// RUN: %sweep --sizes 24,20000,1048576 --expect SIGABRT --check FREE \
// RUN:   {after-realloc,after-realloc-to-zero,after-trim}
// RUN: %sweep --sizes 24,1048576 --expect SIGABRT --check FREE at-once \
// RUN:   --options profile=light --options profile=strict \
// RUN:   --options cache_model=shared \
// RUN:   --options canaries=0:zero_on_free=0:quarantine_size_kb=0:thread_local_quarantine_size_kb=0

// FREE: address [[BLOCK:0x[0-9a-f]+]]
// FREE-NEXT: ERROR: HardenedHeap: double-free on address [[BLOCK]]
// FREE-NEXT: free() of a [[#SIZE]]-byte block that is already free

// REALLOC: address [[BLOCK:0x[0-9a-f]+]]
// REALLOC-NEXT: ERROR: HardenedHeap: double-free on address [[BLOCK]]
// REALLOC-NEXT: realloc() of a [[#SIZE]]-byte block that is already free

// USABLE: address [[BLOCK:0x[0-9a-f]+]]
// USABLE-NEXT: ERROR: HardenedHeap: use-after-free on address [[BLOCK]]
// USABLE-NEXT: malloc_usable_size() of a [[#SIZE]]-byte block that is already free

#include "process.h"

static char *Freed(size_t size) {
  char *block = Announce(Allocate(size));
  free(Hide(block));
  return block;
}

static void AtOnce(size_t size) { free(Freed(size)); }

static void AfterFrees(size_t size) {
  char **others = AllocateMany(size < 4 * KIB ? 1000 : 8, size);
  char *block = Freed(size);
  FreeMany(others);
  free(block);
}

static void AfterMalloc(size_t size) {
  char *block = Freed(size);
  Allocate(size);
  free(block);
}

static void AfterTrim(size_t size) {
  char *block = Freed(size);
  malloc_trim(0);
  free(block);
}

static void *Free(void *block) {
  free(block);
  return NULL;
}

static void OtherThread(size_t size) {
  JoinThread(StartThread(Free, Freed(size)));
}

static void AfterRealloc(size_t size) {
  char *block = Announce(Allocate(size));
  EXPECT(realloc(Hide(block), size * 16) != block);
  free(block);
}

static void AfterReallocToZero(size_t size) {
  char *block = Announce(Allocate(size));
  EXPECT(realloc(Hide(block), HideSize(0)) == NULL);
  free(block);
}

static void Realloc(size_t size) { Hide(realloc(Freed(size), size)); }

static void UsableSize(size_t size) {
  HideSize(malloc_usable_size(Freed(size)));
}

SCENARIOS({"at-once", AtOnce}, {"after-frees", AfterFrees},
          {"after-malloc", AfterMalloc}, {"after-trim", AfterTrim},
          {"other-thread", OtherThread}, {"after-realloc", AfterRealloc},
          {"after-realloc-to-zero", AfterReallocToZero}, {"realloc", Realloc},
          {"usable-size", UsableSize})
