// Under profile=debug, a wrong delete names its line and that of the new, with
// the function's name demangled.
//
// RUN: %buildxx_both
// RUN: %debug %sweep --expect SIGABRT --check CHECK

// CHECK: allocated at [[ALLOCATED:[^ ]+]]
// CHECK: bug at [[BUG:[^ ]+]]
// CHECK: ERROR: HardenedHeap: alloc-dealloc-mismatch
// CHECK: #0 0x{{.*}} in app::Drop(char*) {{.*}}/[[BUG]]{{$}}
// CHECK: The block was allocated by
// CHECK-NEXT: #0 0x{{.*}} in main {{.*}}/[[ALLOCATED]]{{$}}

#include "lines.h"

namespace app {
__attribute__((noinline)) void Drop(char *block) { BUG(delete block); }
}  // namespace app

int main() { app::Drop(ALLOCATED(new char[48])); }
