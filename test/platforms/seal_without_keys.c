// Asked to seal where no protection key is to be had, the heap warns once and
// goes on. On a processor that has keys, the program first takes them all.
//
// REQUIRES: native, glibc
// RUN: %build_both -rdynamic
// RUN: %sweep --options seal_metadata=1 --check WARNS
// RUN: %sweep --options seal_metadata=0

// WARNS: WARNING: HardenedHeap: seal_metadata has no effect: this machine has no protection key to give
// WARNS-NOT: WARNING
// WARNS: <defence name="seal_metadata" state="off"/>
// WARNS-NOT: WARNING

#include "../compatibility/limits_checks.h"

const char *__hardened_default_options(void) {
  while (pkey_alloc(0, 0) >= 0) {
  }
  return "";
}

int main(void) {
  UseHeapInThreads(MIB);
  const pid_t child = fork();
  UseHeap(MIB);
  if (child == 0) {
    _exit(0);
  }
  int status;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
  return malloc_info(0, stderr);
}
