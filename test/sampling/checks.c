// A sampled block has every other check, against either guard, and behaves as
// any block does.
//
// RUN: %build_both
// RUN: %env_opts=sample_rate=1 %sweep --sizes 1,100,20001 {bugs,resize,aligned,census}
// RUN: %env_opts=sample_rate=1 %sweep --sizes 100 paused

#include <stdatomic.h>

#include "sampling.h"

static char *block;

static void Twice(UNUSED size_t size) {
  free(Hide(block));
  free(Hide(block));
}

static void Interior(UNUSED size_t size) { free(Hide(block + 16)); }
static void WrongSize(size_t size) { free_sized(block, size + 1); }

static void WrongAlignment(size_t size) {
  free_aligned_sized(memalign(64, size), 128, size);
}

static void Overflow(size_t size) {
  Poke(block + size, 'x');
  free(block);
}

static void OverflowThenResize(size_t size) {
  Poke(block + size, 'x');
  Hide(realloc(block, size + 1));
}

static void Underflow(UNUSED size_t size) {
  Poke(block - 1, (unsigned char)~Peek(block - 1));
  free(block);
}

static void CopyInto(size_t size) {
  memcpy(block, Scratch(size + 1), size + 1);
}
static void CopyBefore(size_t size) { memcpy(Scratch(size), block - 1, size); }

static void CopyFreed(size_t size) {
  free(Hide(block));
  memcpy(Scratch(size), Hide(block), size);
}

static void ExpectReport(void (*bug)(size_t), size_t size, const char *kind) {
  Child child = RunChild(bug, size);
  EXPECT_CHILD(child, Reported(&child, kind));
}

static void Bugs(size_t size) {
  for (int left = 0; left <= 1; left++) {
    block = AllocateAtGuard(left, size);
    ExpectReport(Twice, size, "double-free");
    ExpectReport(Interior, size, "invalid-free");
    ExpectReport(WrongSize, size, "dealloc-size-mismatch");
    ExpectReport(WrongAlignment, size, "dealloc-size-mismatch");
    ExpectReport(Overflow, size, "heap-buffer-overflow");
    ExpectReport(OverflowThenResize, size, "heap-buffer-overflow");
    ExpectReport(CopyInto, size, "heap-buffer-overflow");
    ExpectReport(CopyBefore, size, "heap-buffer-overflow");
    ExpectReport(CopyFreed, size, "use-after-free");
    if (!left) {
      ExpectReport(Underflow, size, "heap-buffer-underflow");
    }
    free_sized(memset(block, 'x', size), size);
  }
}

static void Resize(size_t size) {
  const size_t sizes[] = {size, size + 1, size / 2 + 1, 128 * KIB, 300000};
  for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
    size_t new_size = sizes[i / 2];
    block = AllocateAtGuard(i % 2, size);
    EXPECT(IsFilled(block, size, 0));
    block = realloc(memset(block, 'x', size), new_size);
    size_t kept = size < new_size ? size : new_size;
    EXPECT(block != NULL && malloc_usable_size(block) == new_size);
    EXPECT(IsFilled(block, kept, 'x'));
    EXPECT(IsFilled(block + kept, new_size - kept, 0));
    block = realloc(block, 1);
    EXPECT(block != NULL && Peek(block) == 'x' && IsSampled(block));
    free(block);
  }
}

static void Aligned(size_t size) {
  for (size_t alignment = 16; alignment <= 64 * KIB; alignment *= 2) {
    for (int i = 0; i < 8; i++) {
      block = memalign(alignment, size);
      EXPECT(block != NULL && IsAligned(block, alignment));
      free_aligned_sized(memset(block, 'x', size), alignment, size);
      EXPECT(!IsReadable(block));
    }
  }
}

static void Visit(uintptr_t base, size_t size, void *total) {
  if (base == (uintptr_t)block) {
    *(size_t *)total += size;
  }
}

static size_t VisitedBytes(void) {
  size_t total = 0;
  malloc_disable();
  EXPECT(malloc_iterate(0, SIZE_MAX, Visit, &total) == 0);
  malloc_enable();
  return total;
}

static void Census(size_t size) {
  for (int left = 0; left <= 1; left++) {
    size_t before = __sanitizer_get_current_allocated_bytes();
    block = AllocateAtGuard(left, size);
    EXPECT(__sanitizer_get_current_allocated_bytes() == before + size);
    EXPECT(__sanitizer_get_ownership(block) && VisitedBytes() == size);
    EXPECT(malloc_object_size(block + size - 1) == 1);
    free(Hide(block));
    EXPECT(__sanitizer_get_current_allocated_bytes() == before);
    EXPECT(!__sanitizer_get_ownership(block) && VisitedBytes() == 0);
  }
}

enum { kPausedSize = 104, kPausedBlocks = 900 };
static atomic_bool done;

static void *Make(UNUSED void *none) {
  for (int i = 0; i < kPausedBlocks; i++) {
    Allocate(kPausedSize);
  }
  done = true;
  return NULL;
}

static uintptr_t seen[2 * kPausedBlocks];
static size_t seen_count;

static void Note(uintptr_t base, size_t size, UNUSED void *none) {
  if (size != kPausedSize) {
    return;
  }
  size_t slot = base / PageSize() % COUNT_OF(seen);
  while (seen[slot] != 0 && seen[slot] != base) {
    slot = (slot + 1) % COUNT_OF(seen);
  }
  seen_count += seen[slot] == 0;
  seen[slot] = base;
}

// A block that is being sampled is never visited at another address.
static void Paused(UNUSED size_t size) {
  pthread_t thread = StartThread(Make, NULL);
  for (bool last = false; !last; usleep(50)) {
    last = done;
    malloc_disable();
    EXPECT(malloc_iterate(0, SIZE_MAX, Note, NULL) == 0);
    malloc_enable();
  }
  JoinThread(thread);
  EXPECT(seen_count == kPausedBlocks);
}

SCENARIOS({"bugs", Bugs}, {"resize", Resize}, {"aligned", Aligned},
          {"census", Census}, {"paused", Paused})
