// When the kernel refuses memory, allocator_may_return_null chooses between
// null and a report. An emulator ignores the limit that this test sets.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 100000,10000000
// RUN: %sweep --sizes 100000,10000000 --options allocator_may_return_null=0 \
// RUN:   --expect SIGABRT --check CHECK

// CHECK: ERROR: HardenedHeap: out-of-memory
// CHECK-NEXT: malloc() of [[#SIZE]] bytes, which the system does not have

#include <sys/resource.h>

#include "process.h"

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  size_t size = ParseSize(argv[1]);
  size_t bytes = MappedBytes() + 64 * MIB;
  struct rlimit limit = {bytes, bytes};
  EXPECT(setrlimit(RLIMIT_AS, &limit) == 0);
  for (size_t total = 0; Hide(malloc(size)) != NULL; total += size) {
    EXPECT(total < bytes);
  }
  EXPECT(errno == ENOMEM);
  return 0;
}
