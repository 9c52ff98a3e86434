// The first malloc may come before any constructor, or from inside the loader,
// setenv or atexit, which hold locks of their own. It works, and options apply.
//
// REQUIRES: glibc
// RUN: %build_both
// RUN: %sweep {preinit,main} {malloc,loader,setenv,atexit,exit} \
// RUN:   --options max_allocation_size_mb=1 \
// RUN:   --options max_allocation_size_mb=1:guard_markers=0
// RUN: %clang_hardened -static -DSTATIC %s -o %t.flag
// RUN: %sweep --only flag {preinit,main} {malloc,setenv,atexit,exit} \
// RUN:   --options max_allocation_size_mb=1

#include <dlfcn.h>

#include "limits_checks.h"

static char *early_block;

static void ExpectOptions(void) {
  EXPECT_NULL(malloc(2 * MIB), ENOMEM);
  UseHeap(256 * KIB);
}

static void Nothing(void) {}

static void Allocates(const char *source) {
  if (strcmp(source, "exit") == 0) {
    EXPECT(atexit(ExpectOptions) == 0);
    return;
  }
  if (strcmp(source, "setenv") == 0) {
    EXPECT(setenv("FIRST", "1", 1) == 0);
  } else if (strcmp(source, "atexit") == 0) {
    // glibc has room for 32 before it allocates.
    for (int i = 0; i < 100; i++) {
      EXPECT(atexit(Nothing) == 0);
    }
#ifndef STATIC
  } else if (strcmp(source, "loader") == 0) {
    EXPECT(dlopen("libm.so.6", RTLD_NOW) != NULL);
#endif
  } else {
    EXPECT(strcmp(source, "malloc") == 0);
  }
  early_block = Stamp(Allocate(100), 100, 'a');
  ExpectOptions();
}

static void Preinit(int argc, char **argv) {
  EXPECT(argc == 3);
  if (strcmp(argv[1], "preinit") == 0) {
    Allocates(argv[2]);
  }
}

__attribute__((section(".preinit_array"),
               used)) static void (*const preinit)(int, char **) = Preinit;

int main(UNUSED int argc, char **argv) {
  if (strcmp(argv[1], "main") == 0) {
    Allocates(argv[2]);
  }
  if (strcmp(argv[2], "exit") != 0) {
    EXPECT(IsStamped(early_block, 100, 'a'));
    free(early_block);
    ExpectOptions();
  }
  return 0;
}
