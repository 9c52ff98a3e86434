// A library that is loaded at run time shares the executable's heap, and can
// call functions that the executable itself never mentions.
//
// RUN: %clang_hardened -DPLUG_IN -fPIC -shared %s -o %t.so
// RUN: %clang_hardened %s -o %t -ldl
// RUN: %expect SIGABRT %t %t.so 2>&1 | FileCheck %s

#include <dlfcn.h>
#include <sanitizer/hardened_heap_interface.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef PLUG_IN
void Release(void *block) {
  __hardened_print_stats();
  free(block);
}
#else
int main(int argc, char **argv) {
  void *library = dlopen(argv[argc - 1], RTLD_NOW);
  if (!library) {
    fprintf(stderr, "%s\n", dlerror());
    return 1;
  }
  void (*release)(void *) = (void (*)(void *))dlsym(library, "Release");
  void *block = malloc(48);
  release(block);
  // CHECK: HardenedHeap statistics
  fputs("released once\n", stderr);
  // CHECK: released once
  free(block);
  // CHECK: ERROR: HardenedHeap: double-free
  return 0;
}
#endif
