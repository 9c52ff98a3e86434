// free keeps errno when it purges, waits for a lock or meets a failing system
// call. An allocation that a limit refuses sets ENOMEM. The tests in api/ cover
// impossible sizes and bad alignments.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep {free,locked-pages,contended} \
// RUN:   --options release_to_os_interval_ms=0 \
// RUN:   --options guard_markers=0:cache_model=shared
// RUN: %sweep --sizes 100,1048576 exhausted
// RUN: %sweep --sizes 2097152 --options max_allocation_size_mb=1 refused

#include <sys/resource.h>

#include "extensions.h"
#include "process.h"

static void FreeKeepingErrno(char *block) {
  size_t size = malloc_usable_size(block);
  errno = EDOM;
  if ((uintptr_t)block / 4096 % 2 == 0) {
    free(block);
  } else {
    free_sized(block, size);
  }
  EXPECT(errno == EDOM);
}

static void FreeAll(char **blocks) {
  for (; *blocks != NULL; blocks++) {
    FreeKeepingErrno(*blocks);
  }
}

static void Free(UNUSED size_t unused) {
  FreeKeepingErrno(NULL);
  for (size_t size = 64; size <= 64 * MIB; size *= 4) {
    FreeAll(AllocateMany(1 + MIB / size, size));
  }
}

// The kernel refuses to drop or guard a locked page.
static void LockedPages(UNUSED size_t unused) {
  for (size_t size = 20000; size < MIB; size *= 10) {
    char **blocks = AllocateMany(100, size);
    for (int i = 0; i < 100; i += 10) {
      EXPECT(mlock(blocks[i], 1) == 0);
    }
    FreeAll(blocks);
  }
}

static void Ignore(UNUSED int number) {}

static void *FreeInThread(void *blocks) {
  while (*(char *volatile *)blocks == NULL) {
    usleep(1000);
  }
  FreeKeepingErrno(*(char **)blocks);
  return NULL;
}

// Signals make the wait for the lock fail with EINTR.
static void Contended(UNUSED size_t unused) {
  struct sigaction handler = {.sa_handler = Ignore};
  EXPECT(sigaction(SIGUSR1, &handler, NULL) == 0);
  char *block = Allocate(MIB);
  char *volatile handed_over = NULL;
  pthread_t thread = StartThread(FreeInThread, (void *)&handed_over);
  malloc_disable();
  handed_over = block;
  for (int i = 0; i < 10; i++) {
    usleep(3000);
    EXPECT(pthread_kill(thread, SIGUSR1) == 0);
  }
  malloc_enable();
  JoinThread(thread);
}

static char *tiny;

static void ExpectRefusals(size_t size) {
  EXPECT_NULL(malloc(size), ENOMEM);
  EXPECT_NULL(calloc(size, 1), ENOMEM);
  EXPECT_NULL(realloc(Hide(tiny), size), ENOMEM);
  EXPECT_NULL(reallocarray(Hide(tiny), size, 1), ENOMEM);
  EXPECT_NULL(aligned_alloc(16, size), ENOMEM);
  EXPECT_NULL(memalign(16, size), ENOMEM);
  EXPECT_NULL(valloc(size), ENOMEM);
  EXPECT_NULL(pvalloc(size), ENOMEM);
  void *block;
  EXPECT(posix_memalign(&block, 16, size) == ENOMEM);
  FreeKeepingErrno(tiny);
}

static void Refused(size_t size) {
  tiny = Allocate(1);
  ExpectRefusals(size);
}

static void Exhausted(size_t size) {
  tiny = Allocate(1);
  char *last = Allocate(size);
  const struct rlimit nothing_more = {0, 0};
  EXPECT(setrlimit(RLIMIT_AS, &nothing_more) == 0);
  while (Hide(malloc(size)) != NULL || Hide(valloc(size)) != NULL ||
         Hide(pvalloc(size)) != NULL) {
  }
  ExpectRefusals(size);
  FreeKeepingErrno(last);
}

SCENARIOS({"free", Free}, {"locked-pages", LockedPages},
          {"contended", Contended}, {"refused", Refused},
          {"exhausted", Exhausted})
