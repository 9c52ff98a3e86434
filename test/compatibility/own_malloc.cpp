// An executable defines malloc, calloc, realloc, aligned allocation and free.
// The functions that it leaves to us build on those, so no block crosses over.
//
// RUN: %clangxx %s -o %t
// RUN: %env_opts=dealloc_type_mismatch=1 %preload %t
// RUN: %clangxx_hardened %s -o %t.flag
// RUN: %run %t.flag

#include <new>

#include "extensions.h"

namespace {

alignas(4096) char arena[4 * MIB];
size_t used;
void *last_freed;

void *Take(size_t alignment, size_t size) {
  used = (used + sizeof(size) + alignment - 1) / alignment * alignment;
  char *block = arena + used;
  memcpy(block - sizeof(size), &size, sizeof(size));
  used += size;
  EXPECT(used <= sizeof(arena));
  return block;
}

void *Own(void *block) {
  EXPECT(static_cast<size_t>(Hide(block) - arena) < sizeof(arena));
  return block;
}

template <typename Release>
void RoundTrip(void *block, Release release) {
  release(Own(block));
  EXPECT(Hide(last_freed) == block);
}

}  // namespace

extern "C" {

void *malloc(size_t size) noexcept { return Take(16, size); }
void *calloc(size_t n, size_t size) noexcept { return Take(16, n * size); }
void *memalign(size_t align, size_t size) noexcept { return Take(align, size); }

void *aligned_alloc(size_t align, size_t size) noexcept {
  return Take(align, size);
}

int posix_memalign(void **block, size_t align, size_t size) noexcept {
  *block = Take(align, size);
  return 0;
}

void free(void *block) noexcept {
  if (block != nullptr) {
    last_freed = Own(block);
  }
}

void *realloc(void *block, size_t size) noexcept {
  size_t old_size = 0;
  if (block == nullptr) {
    return Take(16, size);
  }
  memcpy(&old_size, Hide(Own(block)) - sizeof(size), sizeof(size));
  return memcpy(Take(16, size), block, old_size < size ? old_size : size);
}

}  // extern "C"

int main() {
  constexpr std::align_val_t kAlign{64};
  EXPECT(Hide(reinterpret_cast<void *>(malloc_iterate)) != nullptr);
  RoundTrip(strdup("text"), free);
  RoundTrip(reallocarray(malloc(8), 10, 10), free);
  RoundTrip(malloc(8), [](void *p) { free_sized(p, 8); });
  RoundTrip(aligned_alloc(64, 64),
            [](void *p) { free_aligned_sized(p, 64, 64); });
  RoundTrip(operator new(8), [](void *p) { operator delete(p, 8); });
  RoundTrip(operator new[](8), [](void *p) { operator delete[](p); });
  RoundTrip(operator new(8, std::nothrow), free);
  RoundTrip(operator new(8, kAlign),
            [=](void *p) { operator delete(p, 8, kAlign); });
  return 0;
}
