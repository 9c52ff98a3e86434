// The flag alone gives a C++ program the macro, our headers, the C++ runtime
// and sized deallocation.
//
// RUN: %build_dir/bin/hardened-clang++ -fsanitize=hardened-heap -Werror %s -o %t
// RUN: %expect SIGABRT %t 2>&1 | FileCheck %s
// RUN: env HARDENED_CLANG=clang %build_dir/libexec/hardened-heap/clang++ -fsanitize=hardened-heap %s -o %t.named
// RUN: %expect SIGABRT %t.named 2>&1 | FileCheck %s

#include <sanitizer/hardened_heap_interface.h>

#include <iostream>

struct Base {
  long first = 0;
};

struct Derived : Base {
  long second = 0;
};

int main() {
#ifdef __SANITIZE_HARDENED_HEAP__
  std::cerr << "the macro is defined\n";
#endif
  // CHECK: the macro is defined
  Base *volatile object = new Derived;
  delete object;
  // CHECK: ERROR: HardenedHeap: dealloc-size-mismatch
}
