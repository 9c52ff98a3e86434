// A report's stack trace needs the loader's lock. A thread that holds that lock
// and waits for the heap must not keep the report from ending the process.
//
// RUN: %build_both
// RUN: %sweep --options release_to_os_interval_ms=-1 --expect SIGABRT \
// RUN:   --check CHECK purge

// CHECK: ERROR: HardenedHeap: write-after-free
// CHECK: SUMMARY: HardenedHeap: write-after-free

#include <link.h>
#include <stdatomic.h>

#include "process.h"

static atomic_bool holding, purging;

static int TrimInside(UNUSED struct dl_phdr_info *module, UNUSED size_t size,
                      UNUSED void *unused) {
  holding = true;
  while (!purging) {
    usleep(1000);
  }
  usleep(200000);
  malloc_trim(0);
  return 1;
}

static void *HoldLoaderLock(UNUSED void *unused) {
  dl_iterate_phdr(TrimInside, NULL);
  pause();
  return NULL;
}

// Purging finds the write while it holds the lock of the size class.
static void Purge(UNUSED size_t size) {
  alarm(20);
  char **blocks = AllocateMany(4000, 64);
  FreeMany(blocks + 1);
  StartThread(HoldLoaderLock, NULL);
  while (!holding) {
    usleep(1000);
  }
  Poke(blocks[1500] + 1, 'x');
  purging = true;
  malloc_trim(0);
  pause();
}

SCENARIOS({"purge", Purge})
