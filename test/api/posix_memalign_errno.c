// Like glibc's, posix_memalign also sets errno when memory runs out.
//
// RUN: %build_both
// RUN: %sweep --sizes 18446744073709551515,1152921507828072448
// RUN: %sweep --sizes 2097152 --options max_allocation_size_mb=1

#include "test.h"

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  void *untouched = &argc;
  errno = 0;
  EXPECT(posix_memalign(&untouched, 64, ParseSize(argv[1])) == ENOMEM);
  EXPECT(errno == ENOMEM && untouched == &argc);
  return 0;
}
