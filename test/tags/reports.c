// The heap refuses a stale pointer after its slot has been used again, and its
// other checks go on working under tags.
//
// RUN: %build_both
// RUN: %sweep --sizes 24,3000 --expect SIGABRT --check STALE {free,realloc} \
// RUN:   --options memory_tagging_mode=sync --options memory_tagging_mode=async
// RUN: %sweep --sizes 24 --expect SIGABRT --check COPY copy-stale
// RUN: %sweep --only flag --sizes 24 --options memory_tagging=0 \
// RUN:   {free,realloc,copy-stale}
// RUN: %sweep --only flag --sizes 20 --expect SIGABRT --check OVERFLOW \
// RUN:   {copy-past,within-granule}
// RUN: %sweep --only flag --sizes 24 --expect SIGABRT --check TWICE twice

// STALE: ERROR: HardenedHeap: double-free
// STALE-NEXT: of a pointer with the wrong tag: its block was freed

// COPY: ERROR: HardenedHeap: use-after-free
// COPY-NEXT: memset() with a WRITE of 24 bytes
// COPY-NEXT: The pointer has the wrong tag

// OVERFLOW: ERROR: HardenedHeap: heap-buffer-overflow
// OVERFLOW-NEXT: 20-byte block

// TWICE: ERROR: HardenedHeap: double-free
// TWICE-NOT: wrong tag

#include "tags.h"

static void Free(size_t size) { free(Stale(size)); }
static void Realloc(size_t size) { Hide(realloc(Stale(size), size + 1)); }
static void CopyStale(size_t size) { memset(Stale(size), 1, size); }
static void CopyPast(size_t size) { memset(Allocate(size), 1, size + 1); }
static void Twice(size_t size) { free(Freed(size)); }

static void WithinGranule(size_t size) {
  char *block = Allocate(size);
  Poke(block + size, 'x');
  free(block);
}

SCENARIOS({"free", Free}, {"realloc", Realloc}, {"copy-stale", CopyStale},
          {"copy-past", CopyPast}, {"twice", Twice},
          {"within-granule", WithinGranule})
