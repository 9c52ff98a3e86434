// Origins name the right threads, and their callers in code that has no frame
// pointers. log_path gets all of such a report.
//
// That takes an unwinder, and Debian has none for musl.
// REQUIRES: glibc
// RUN: %build_both -O2 -fomit-frame-pointer
// RUN: %debug %sweep --sizes 48,300000 --expect SIGABRT --check MARKS,CHECK threads
//
// RUN: rm -rf %t.dir
// RUN: %debug:log_path=%t.dir/log %expect SIGABRT %run %t.flag threads 48 2> %t.err
// RUN: not grep -v -e " at origins.c:" -e "^qemu: " %t.err
// RUN: grep -hv "^qemu: " %t.err %t.dir/log.* | FileCheck %s --check-prefixes=MARKS,CHECK

// MARKS: allocated at [[ALLOCATED:[^ ]+]] in [[#MAKER:]]
// MARKS: freed at [[FREED:[^ ]+]] in [[#DROPPER:]]
// MARKS: bug at [[BUG:[^ ]+]] in [[#MAIN:]]
// CHECK-NEXT: ERROR: HardenedHeap: double-free
// CHECK-NEXT: free() of a
// CHECK-NEXT: This is thread [[#MAIN]], here:
// CHECK-NEXT: #0 0x{{.*}} in Drop
// CHECK-NEXT: #1 0x{{.*}}/[[BUG]]{{$}}
// CHECK: The block was freed by thread [[#DROPPER]] here:
// CHECK-NEXT: #0 0x{{.*}} in Drop
// CHECK-NEXT: #1 0x{{.*}} in Dropper {{.*}}/[[FREED]]{{$}}
// CHECK: The block was allocated by thread [[#MAKER]] here:
// CHECK-NEXT: #0 0x{{.*}} in Make
// CHECK-NEXT: #1 0x{{.*}} in Maker {{.*}}/[[ALLOCATED]]{{$}}
// CHECK: SUMMARY: HardenedHeap: double-free

#include "lines.h"

// NOLINTNEXTLINE(clang-analyzer-unix.Malloc): Drop() frees it.
__attribute__((noinline)) static char *Make(size_t n) {
  return Hide(malloc(n));
}

__attribute__((noinline)) static void Drop(void *block) {
  free(Hide(block));
  Hide(NULL);
}

static void *Maker(void *size) { return ALLOCATED(Make(*(size_t *)size)); }

static void *Dropper(void *block) {
  FREED(Drop(block));
  return NULL;
}

static void Threads(size_t size) {
  void *block = JoinThread(StartThread(Maker, &size));
  JoinThread(StartThread(Dropper, block));
  BUG(Drop(block));
}

SCENARIOS({"threads", Threads})
