// A report ends the process although the loader's lock is never released:
// because its holder waits for ever, or because a fork left the holder behind.
// The report still names the module of its first frame.
//
// RUN: %build_both
// RUN: %sweep --expect SIGABRT --check CHECK waiting forked
// RUN: %sweep --options symbolize=0:log_format=json --expect SIGABRT \
// RUN:   --check JSON waiting forked

// CHECK: ERROR: HardenedHeap: double-free
// CHECK: #0 {{.*}}loader_lock_held
// CHECK: SUMMARY: HardenedHeap: double-free

// JSON: "double-free"{{.*}}"frames"{{.*}}loader_lock_held

#include <link.h>
#include <stdatomic.h>

#include "process.h"

static atomic_bool holding;

static int StayInside(UNUSED struct dl_phdr_info *module, UNUSED size_t size,
                      UNUSED void *unused) {
  holding = true;
  for (;;) {
    pause();
  }
}

static void *HoldLoaderLock(UNUSED void *unused) {
  dl_iterate_phdr(StayInside, NULL);
  return NULL;
}

static void LoseLoaderLock(void) {
  StartThread(HoldLoaderLock, NULL);
  while (!holding) {
    usleep(1000);
  }
}

static void FreeTwice(void) {
  alarm(20);
  char *block = Allocate(100);
  free(Hide(block));
  free(block);
  _exit(0);
}

static void Waiting(UNUSED size_t size) {
  LoseLoaderLock();
  FreeTwice();
}

static void Forked(UNUSED size_t size) {
  LoseLoaderLock();
  if (fork() == 0) {
    FreeTwice();
  }
  int status = 0;
  EXPECT(wait(&status) > 0 && WIFSIGNALED(status));
  raise(WTERMSIG(status));
}

SCENARIOS({"waiting", Waiting}, {"forked", Forked})
