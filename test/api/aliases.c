// glibc's __libc_ names, cfree and the sized frees all reach this heap.
//
// REQUIRES: glibc
// RUN: %build_both
// RUN: %sweep --sizes 1,1000,1048576 {libc,frees}

#include "extensions.h"

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void *__libc_valloc(size_t size);
void *__libc_pvalloc(size_t size);
void __libc_free(void *block);
__attribute__((weak)) void cfree(void *block);

static void Release(void (*release)(void *), void *block, size_t alignment,
                    size_t size) {
  EXPECT(__sanitizer_get_ownership(block) && IsAligned(block, alignment));
  EXPECT(malloc_usable_size(block) == size);
  release(Hide(block));
  EXPECT(!__sanitizer_get_ownership(block));
}

static void Libc(size_t size) {
  size_t page = PageSize();
  Release(free, __libc_malloc(size), 16, size);
  Release(free, __libc_calloc(2, size), 16, size * 2);
  Release(free, __libc_realloc(malloc(5), size), 16, size);
  Release(free, __libc_memalign(512, size), 512, size);
  Release(free, __libc_valloc(size), page, size);
  Release(free, __libc_pvalloc(size), page, (size + page - 1) / page * page);
  Release(__libc_free, malloc(size), 16, size);
}

static void FreeSized(void *block) {
  free_sized(block, malloc_usable_size(block));
}

static void FreeAlignedSized(void *block) {
  free_aligned_sized(block, 64, malloc_usable_size(block));
}

static void Frees(size_t size) {
  Release(cfree, malloc(size), 16, size);
  Release(FreeSized, malloc(size), 16, size);
  Release(FreeSized, calloc(size, 2), 16, size * 2);
  Release(FreeAlignedSized, aligned_alloc(64, size), 64, size);
  cfree(NULL);
  free_sized(NULL, size);
  free_aligned_sized(NULL, 64, size);
}

SCENARIOS({"libc", Libc}, {"frees", Frees})
