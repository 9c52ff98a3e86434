// Each function reports a range that leaves its block, as source and as
// target, before a byte moves.
//
// RUN: %build_both
// RUN: %sweep --sizes 24,20000,131073 {past-end,before,freed}
// RUN: %sweep --sizes 24,131073 {interior,at-end,huge,shrunk}
// RUN: %sweep --sizes 1,131072,4194304 past-end
// RUN: %sweep empty

#include <stddef.h>

#include "copies.h"

static char *bad, *other;
static size_t length;

static void Read(size_t function) { Copy(function, other, bad, length); }
static void Write(size_t function) { Copy(function, bad, other, length); }

static void ExpectReports(const char *kind, char *block, ptrdiff_t offset,
                          size_t bytes, size_t size) {
  const bool freed = strcmp(kind, "use-after-free") == 0;
  bad = block + offset;
  length = bytes;
  other = Scratch(size + 16);  // Shared, so a child's copy would show.
  Poke(other, 'o');
  for (size_t function = 0; function < kFunctions; function++) {
    for (int writes = !Reads(function); writes <= 1; writes++) {
      char text[256];
      (void)snprintf(text, sizeof(text),
                     "%s on address %p\n%s() with a %s of %zu byte%s at offset "
                     "%td of a %s%zu-byte block\n",
                     kind, (void *)bad, NameOf(function),
                     writes ? "WRITE" : "READ", bytes, bytes == 1 ? "" : "s",
                     offset, freed ? "freed " : "", size);
      Child child = RunChild(writes ? Write : Read, function);
      if (!Reported(&child, kind) || strstr(child.output, text) == NULL) {
        FAIL("expected %sstatus %#x:\n%s", text, child.status, child.output);
      }
      EXPECT(Peek(other) == 'o');
    }
  }
}

static void ExpectOverflows(size_t size, ptrdiff_t offset, size_t bytes) {
  ExpectReports("heap-buffer-overflow", Allocate(size), offset, bytes, size);
}

static void PastEnd(size_t size) { ExpectOverflows(size, 0, size + 1); }
static void Before(size_t size) { ExpectOverflows(size, -1, 2); }
static void Empty(UNUSED size_t size) { ExpectOverflows(0, 0, 1); }
static void AtEnd(size_t size) { ExpectOverflows(size, (ptrdiff_t)size, 1); }

static void Interior(size_t size) {
  ExpectOverflows(size, (ptrdiff_t)size - 3, 4);
}

// Lengths that wrap around, in 64 bits and in 32.
static void Huge(size_t size) {
  ExpectOverflows(size, 8, SIZE_MAX - 3);
  ExpectOverflows(size, 0,
                  (size_t)(IS_64_BIT ? (1ULL << 32) + 1 : (1ULL << 31) + 1));
}

static void Shrunk(size_t size) {
  ExpectReports("heap-buffer-overflow", realloc(Allocate(size + 2), size), 0,
                size + 1, size);
}

static void Freed(size_t size) {
  char *block = Allocate(size);
  free(Hide(block));
  ExpectReports("use-after-free", block, 8, 4, size);
}

SCENARIOS({"past-end", PastEnd}, {"before", Before}, {"empty", Empty},
          {"at-end", AtEnd}, {"interior", Interior}, {"huge", Huge},
          {"shrunk", Shrunk}, {"freed", Freed})
