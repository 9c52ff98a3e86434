// What the runtime does differently under musl. musl.test runs this.
//
// REQUIRES: musl
// RUN: %build_both
// RUN: %sweep libc-blocks
// RUN: %sweep --expect SIGABRT --check STACK twice
// RUN: %sweep --expect SIGABRT --check TWICE --sizes 0,8,16 bad-frame
// TWICE: ERROR: HardenedHeap: double-free
// TWICE: SUMMARY: HardenedHeap: double-free
// STACK: ERROR: HardenedHeap: double-free
// STACK: #2 0x
//
// The stub of a program that is not position-independent is no replacement.
// RUN: %build_both -fno-pie -no-pie
// RUN: %sweep --expect SIGABRT --check SIZED stub
// SIZED: ERROR: HardenedHeap: {{.*}}size
//
// RUN: %clang_hardened -static %s -o %t.flag
// RUN: %sweep --only flag libc-blocks
// RUN: %clang_hardened -static-pie %s -o %t.flag
// RUN: %sweep --only flag libc-blocks
// RUN: %sweep --only flag --expect SIGABRT --check STACK twice
//
// A library's constructor may run before ours, and register fork handlers.
// RUN: %clang -DLIBRARY -fPIC -shared %S/../compatibility/fork_handlers.c \
// RUN:   -o %t.so
// RUN: %clang_hardened %S/../compatibility/fork_handlers.c %t.so -o %t.flag
// RUN: %clang %S/../compatibility/fork_handlers.c %t.so -o %t.plain
// RUN: %sweep --sizes 30 locking

#include <locale.h>
#include <sys/mman.h>

#include "extensions.h"

static void Nothing(void) {}

// What libc hands out is ours, and its private heap works beside us.
static void LibcBlocks(UNUSED size_t size) {
  char *copy = strdup("four");
  EXPECT(malloc_object_size(copy) == 5);
  free(copy);

  size_t before = __sanitizer_get_current_allocated_bytes();
  for (int i = 0; i < 100; i++) {
    EXPECT(atexit(Nothing) == 0);
  }
  locale_t locale = newlocale(LC_ALL_MASK, "en_GB.UTF-8", NULL);
  EXPECT(locale != NULL);
  EXPECT(__sanitizer_get_current_allocated_bytes() == before);
  freelocale(locale);
}

static void Twice(UNUSED size_t size) {
  char *block = Allocate(24);
  free(Hide(block));
  free(block);
  FAIL("no report");
}

// The walk meets a saved frame pointer this far before unmapped memory.
__attribute__((noinline)) static void BadFrame(size_t offset) {
  volatile uintptr_t *frame = __builtin_frame_address(0);
  unsigned char resident;
  uintptr_t end = (uintptr_t)frame / PageSize() * PageSize();
  while (mincore((void *)end, 1, &resident) == 0) {
    end += PageSize();
  }
  *frame = end - offset;
  Twice(0);
}

static void Stub(UNUSED size_t size) {
  void (*volatile release)(void *) = free;
  release(Allocate(24));
  free_sized(Allocate(24), 1000);
}

SCENARIOS({"libc-blocks", LibcBlocks}, {"twice", Twice},
          {"bad-frame", BadFrame}, {"stub", Stub})
