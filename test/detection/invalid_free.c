// A pointer that malloc did not return is refused, without being read.
//
// RUN: %build_both
// RUN: %sweep --sizes all --expect SIGABRT --check CHECK,MISALIGNED \
// RUN:   -D CALL=free free misaligned
// RUN: %sweep --sizes 100,4096,131072,large --expect SIGABRT \
// RUN:   --check CHECK,INSIDE -D CALL=free free interior
// RUN: %sweep --sizes 100,1048576 --expect SIGABRT --check CHECK,INSIDE \
// RUN:   -D CALL=realloc realloc {misaligned,interior}
// RUN: %sweep --sizes 0 --expect SIGABRT --check CHECK,FOREIGN -D CALL=free \
// RUN:   free {stack,global,mapped,unmapped,low,high}
// RUN: %sweep --sizes 0 --expect SIGABRT --check CHECK,FOREIGN \
// RUN:   -D CALL=realloc realloc {stack,global,unmapped}
// RUN: %sweep --sizes 216,3320 --expect SIGABRT --check CHECK,UNUSED \
// RUN:   free unused-slot
// RUN: %sweep --sizes 1048576 --expect SIGABRT --check CHECK,GUARD free guard

// CHECK: address [[POINTER:0x[0-9a-f]+]]
// CHECK-NEXT: ERROR: HardenedHeap: invalid-free on address [[POINTER]]
// MISALIGNED-NEXT: [[CALL]]() of a pointer 1 byte {{inside|after the start of}} a [[#SIZE]]-byte block
// INSIDE-NEXT: [[CALL]]() of a pointer {{[0-9]+ bytes?}} inside a [[#SIZE]]-byte block
// GUARD-NEXT: free() of a pointer {{[0-9]+}} bytes before a [[#SIZE]]-byte block
// UNUSED-NEXT: free() of a pointer into the heap that was never allocated
// FOREIGN-NEXT: [[CALL]]() of a pointer that is not in the heap

#include "process.h"

static _Alignas(16) char global[64];

static char *Choose(const char *kind, size_t size, char *stack) {
  char *unmapped = Scratch(PageSize());
  char *block = Allocate(size);
  const struct {
    const char *kind;
    uintptr_t address;
  } pointers[] = {
      {"misaligned", (uintptr_t)block + 1},
      {"interior", (uintptr_t)block + size / 32 * 16},
      {"guard", (uintptr_t)block - PageSize()},
      // The sizes that this is used with fill their slot, but for the canary.
      {"unused-slot", (uintptr_t)block + size + 8},
      {"stack", (uintptr_t)stack},
      {"global", (uintptr_t)global},
      {"mapped", (uintptr_t)Scratch(PageSize())},
      {"unmapped", (uintptr_t)unmapped},
      {"low", 16},
      {"high", UINTPTR_MAX - 15},
  };
  munmap(unmapped, PageSize());
  for (size_t i = 0; i < COUNT_OF(pointers); i++) {
    if (strcmp(kind, pointers[i].kind) == 0) {
      return (char *)pointers[i].address;
    }
  }
  FAIL("no pointer is called %s", kind);
}

int main(int argc, char **argv) {
  _Alignas(16) char stack[64] = {0};
  EXPECT(argc == 4);
  char *pointer = Announce(Choose(argv[2], ParseSize(argv[3]), stack));
  if (strcmp(argv[1], "free") == 0) {
    free(pointer);
  } else {
    Hide(realloc(pointer, 10));
  }
  return 0;
}
