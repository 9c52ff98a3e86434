// A C program gets no library but ours. When a C++ library arrives later, by
// dlopen, new calls its new-handler and throws its bad_alloc.
//
// REQUIRES: glibc, native
// The machine's libc++ needs the machine's glibc.
// UNSUPPORTED: sysroot
// RUN: %build_both
// RUN: %t.plain | sort > %t.expected
// RUN: FileCheck %s --check-prefix=LIBC < %t.expected
// RUN: %t.flag | sort | diff %t.expected -
// RUN: %preload %t.plain | grep -v libclang_rt.hardened_heap.so | sort \
// RUN:   | diff %t.expected -
//
// RUN: %clangxx -fPIC -shared %S/Inputs/failing_new.cpp -o %t.gnu.so
// RUN: %clangxx -fPIC -shared %S/Inputs/failing_new.cpp -o %t.llvm.so \
// RUN:   -stdlib=libc++
// RUN: %sweep --check CHECK {local,global} %t.gnu.so
// RUN: %sweep --check CHECK {local,global} %t.llvm.so

// LIBC: libc.so
// CHECK: new failed properly

#include <dlfcn.h>
#include <link.h>

#include "test.h"

static int PrintName(struct dl_phdr_info *module, UNUSED size_t size,
                     UNUSED void *unused) {
  return puts(module->dlpi_name) < 0;
}

int main(int argc, char **argv) {
  free(Allocate(100));
  if (argc < 3) {
    return dl_iterate_phdr(PrintName, NULL);
  }
  int scope = strcmp(argv[1], "global") == 0 ? RTLD_GLOBAL : RTLD_LOCAL;
  void *library = dlopen(argv[2], RTLD_NOW | scope);
  EXPECT(library != NULL);
  void (*check)(void) = (void (*)(void))dlsym(library, "CheckFailingNew");
  EXPECT(check != NULL);
  check();
  return 0;
}
