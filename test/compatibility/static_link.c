// A static program links with each linker, and gets our heap and not libc's,
// also when it calls the functions that could pull libc's malloc in.
//
// REQUIRES: glibc, native
// RUN: %clang -fPIE -c %s -o %t.o
// RUN: %clang_hardened %t.o -o %t -fuse-ld=bfd -static
// RUN: %t
// RUN: %env_opts=track_origins=1 %t
// RUN: %clang_hardened %t.o -o %t -fuse-ld=bfd -static-pie
// RUN: %t
// RUN: %clang_hardened %t.o -o %t -fuse-ld=lld -static
// RUN: %t
// RUN: %clang_hardened %t.o -o %t -fuse-ld=lld -static-pie
// RUN: %t
// RUN: %clang_hardened %t.o -o %t -fuse-ld=mold -static
// RUN: %t
// RUN: %clang_hardened %t.o -o %t -fuse-ld=mold -static-pie
// RUN: %t

#include <sys/auxv.h>

#include "extensions.h"
#include "process.h"
#include "reuse.h"

#pragma clang diagnostic ignored "-Wdeprecated-declarations"

static void FreeTwice(size_t size) {
  char *block = Allocate(size);
  free(Hide(block));
  free(block);
}

static void *UseHeap(UNUSED void *unused) {
  Churn(1000, 100);
  return NULL;
}

int main(void) {
  EXPECT(getauxval(AT_BASE) == 0);
  char *copy = strdup("four");
  EXPECT(malloc_usable_size(copy) == 5);
  free(copy);

  EXPECT(mallopt(M_MMAP_THRESHOLD, 1 << 20) == 1);
  char **blocks = AllocateMany(1000, 1000);
  EXPECT(mallinfo().uordblks >= 1000 * 1000);
  EXPECT(mallinfo2().uordblks >= 1000 * 1000);
  FreeMany(blocks);
  EXPECT(malloc_trim(0) == 1);

  pthread_t thread = StartThread(UseHeap, NULL);
  Child child = RunChild(FreeTwice, 100);
  EXPECT_CHILD(child, Reported(&child, "double-free"));
  JoinThread(thread);
  return 0;
}
