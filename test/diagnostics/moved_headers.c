// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A tool that edits a library may move its program headers to the end of the
// file, which is not loaded. The library still loads, and a report from within
// it is whole and names the library, which takes glibc 2.35 or later.
//
// REQUIRES: glibc, native, find-object
// UNSUPPORTED: sysroot
// RUN: %clang -DLIBRARY -fno-builtin -fPIC -shared %s -o %t.so
// RUN: %clang_hardened %s -o %t -ldl
// RUN: %expect SIGABRT %t %t.so 2>&1 | FileCheck %s
//
// The scan looks for the globals of such a library at start-up.
// RUN: %expect SIGABRT %env_opts=scan_before_reuse=1 LD_PRELOAD=%t.so \
// RUN:   %t %t.so 2>&1 | FileCheck %s
//
// dlopen redirects the symbols of a library that has the C++ library's name.
// RUN: rm -rf %t.dir && mkdir %t.dir && cp %t.so %t.dir/libstdc++.so.0
// RUN: %clang %s -o %t.plain -ldl
// RUN: %expect SIGABRT env LD_PRELOAD=%shared_lib:%t.dir/libstdc++.so.0 \
// RUN:   %t.plain %t.so 2>&1 | FileCheck %s --check-prefix=ENDS

// ENDS: SUMMARY: HardenedHeap: double-free

// CHECK: ERROR: HardenedHeap: double-free
// CHECK: #0 {{.*}}moved_headers.c.tmp.so
// CHECK: SUMMARY: HardenedHeap: double-free

#include <assert.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef LIBRARY
int FreeTwice(void) {
  void *volatile block = malloc(48);
  free(block);
  free(block);  // NOLINT(clang-analyzer-unix.Malloc)
  return 0;
}
#else
static void MoveHeaders(const char *path) {
  const int file = open(path, O_RDWR);
  ElfW(Ehdr) header;
  ElfW(Phdr) table[32];
  assert(pread(file, &header, sizeof(header), 0) == sizeof(header));
  assert(pread(file, table, sizeof(table), (off_t)header.e_phoff) > 0);
  header.e_phoff = 64 << 20;
  assert(pwrite(file, table, sizeof(table), (off_t)header.e_phoff) > 0);
  assert(pwrite(file, &header, sizeof(header), 0) == sizeof(header));
  close(file);
}

int main(int argc, char **argv) {
  MoveHeaders(argv[argc - 1]);
  void *library = dlopen(argv[argc - 1], RTLD_NOW);
  assert(library);
  return ((int (*)(void))dlsym(library, "FreeTwice"))();
}
#endif
