// With alloc-token, each C allocator serves a type from that type's partition,
// also under link-time optimisation and from the shared runtime.
//
// REQUIRES: clang-22, native
// RUN: %clang_tokens %s -o %t
// RUN: %run %t types
// RUN: %run %t allocators
// RUN: %run %t halves
// RUN: %run %t dangling
// RUN: %run %t spread 2> %t.first
// RUN: %run %t spread 2> %t.second
// RUN: %expect 1 cmp -s %t.first %t.second
// RUN: %expect SIGABRT %run %t twice 2>&1 | FileCheck %s -DKIND=double-free
// RUN: %expect SIGABRT %run %t overflow 2>&1 | FileCheck %s -DKIND=heap-buffer-overflow
// RUN: %expect SIGABRT %run %t stale-write 2>&1 | FileCheck %s -DKIND=write-after-free
//
// RUN: %clang_tokens -flto=thin -c %s -o %t.o
// RUN: %clang_tokens -flto=thin -shared-libsan %t.o -o %t.lto
// RUN: %run %t.lto types
// RUN: %run %t.lto allocators
//
// Without tokens, the dangling pointer does land on a byte buffer.
// RUN: %clang_hardened %s -o %t.untyped
// RUN: %expect 99 %run %t.untyped dangling 2>&1 | FileCheck %s --check-prefix=LANDS

// CHECK: ERROR: HardenedHeap: [[KIND]]
// LANDS: a byte buffer took the place of a node

#include "slabs.h"

void *__alloc_token_malloc(size_t size, size_t token);
void *__alloc_token_aligned_alloc(size_t alignment, size_t size, size_t token);
void *__alloc_token_reallocarray(void *block, size_t count, size_t size,
                                 size_t token);
int __alloc_token_posix_memalign(void **result, size_t alignment, size_t size,
                                 size_t token);

typedef struct Node {
  struct Node *next;
  long value[6];
} Node;

typedef struct Plain {
  long value[7];
} Plain;

enum { kSize = sizeof(Node), kTokens = 256 };

static void *NewNode(void) { return Hide(malloc(sizeof(Node))); }
static void *NewPlain(void) { return Hide(malloc(sizeof(Plain))); }
static void *NewBytes(void) { return Hide((char *)malloc(HideSize(kSize))); }

// Even an implicit conversion of the result would name a type.
static void *NewUnknown(void) {
  void *block = malloc(HideSize(kSize));
  return Hide(block);
}

static void *ByToken(size_t token) {
  return __alloc_token_malloc(kSize, token);
}

static void Types(UNUSED size_t size) {
  EXPECT(MINGLE(NewNode(), NewNode()));
  EXPECT(MINGLE(NewPlain(), NewBytes()));
  EXPECT(!MINGLE(NewNode(), NewPlain()));
  EXPECT(!MINGLE(NewNode(), NewBytes()));
  EXPECT(!MINGLE(NewNode(), NewUnknown()));
  EXPECT(!MINGLE(NewPlain(), NewUnknown()));
}

static void *PosixMemalign(size_t token) {
  void *block = NULL;
  EXPECT(__alloc_token_posix_memalign(&block, 64, kSize, token) == 0);
  return block;
}

static void Allocators(UNUSED size_t size) {
  EXPECT(MINGLE(calloc(1, sizeof(Node)), NewNode()));
  EXPECT(IsFilled(calloc(1, sizeof(Node)), kSize, 0));
  EXPECT(MINGLE(realloc(Hide(NULL), sizeof(Node)), NewNode()));
  EXPECT(MINGLE(aligned_alloc(8, sizeof(Node)), NewNode()));
  EXPECT(MINGLE(memalign(64, sizeof(Node)), NewNode()));
#if defined(__GLIBC__)  // musl does not declare these as allocators.
  const size_t page = PageSize();
  if (page == 4 * KIB) {
    EXPECT(MINGLE(valloc(sizeof(Node)), memalign(page, sizeof(Node))));
    // Shrinking shows the partition of a block that fills its page.
    EXPECT(MINGLE(realloc(Hide(pvalloc(sizeof(Node))), kSize), NewNode()));
  }
#endif
  // A block keeps its partition, whatever type realloc is told.
  EXPECT(MINGLE(realloc(Hide(malloc(9 * sizeof(Node))), sizeof(Plain)),
                NewNode()));
  // clang 22 infers no type for these two.
  EXPECT(MINGLE(reallocarray(NULL, 1, sizeof(Node)), NewUnknown()));
  EXPECT(MINGLE(__alloc_token_reallocarray(NULL, 1, kSize, 200), ByToken(200)));
  EXPECT(MINGLE(PosixMemalign(200), ByToken(200)));
  EXPECT_NULL(__alloc_token_aligned_alloc(24, 48, 200), EINVAL);
  EXPECT_NULL(__alloc_token_reallocarray(NULL, SIZE_MAX, 2, 200), ENOMEM);
}

static void Halves(UNUSED size_t size) {
  for (size_t token = 1; token < kTokens; token++) {
    EXPECT(MINGLE(ByToken(token), ByToken(1)) == (token < kTokens / 2));
    EXPECT(!MINGLE(ByToken(token), ByToken(0)));
  }
}

// Prints which of the pointer-holding types share the first one's partition.
static void Spread(UNUSED size_t size) {
  size_t together = 0;
  for (size_t token = kTokens / 2; token < kTokens; token++) {
    if (MINGLE(ByToken(token), ByToken(kTokens / 2))) {
      SAY("%zu", token);
      together++;
    }
  }
  EXPECT(together > 1 && together < kTokens / 2 * 3 / 4);
}

static void Dangling(UNUSED size_t size) {
  uintptr_t nodes[512];
  for (size_t i = 0; i < COUNT_OF(nodes); i++) {
    nodes[i] = (uintptr_t)NewNode();
  }
  for (size_t i = 0; i < COUNT_OF(nodes); i++) {
    free((void *)nodes[i]);  // NOLINT(performance-no-int-to-ptr)
  }
  malloc_trim(0);
  qsort(nodes, COUNT_OF(nodes), sizeof(*nodes), CompareWords);
  for (size_t i = 0; i < 200000; i++) {
    char *bytes = i % 2 ? NewBytes() : NewUnknown();
    const uintptr_t key = (uintptr_t)bytes;
    if (bsearch(&key, nodes, COUNT_OF(nodes), sizeof(key), CompareWords)) {
      FAIL("a byte buffer took the place of a node");
    }
    if (i % 31 != 0) {
      free(bytes);
    }
  }
}

static void Twice(UNUSED size_t size) {
  char *node = NewNode();
  free(Hide(node));
  free(Hide(node));
}

static void Overflow(UNUSED size_t size) {
  char *node = NewNode();
  Poke(node + kSize, 'x');
  free(node);
}

static void StaleWrite(UNUSED size_t size) {
  char *node = NewNode();
  free(Hide(node));
  Poke(node, 'x');
  for (size_t i = 0; i < 1000000; i++) {
    char *next = NewNode();
    if (i % 16 != 0) {
      free(next);
    }
  }
}

SCENARIOS({"types", Types}, {"allocators", Allocators}, {"halves", Halves},
          {"spread", Spread}, {"dangling", Dangling}, {"twice", Twice},
          {"overflow", Overflow}, {"stale-write", StaleWrite})
