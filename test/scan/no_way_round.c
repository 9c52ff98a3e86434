// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Nothing releases a pinned block, and a scan does not shorten the quarantine.
// When memory is short, the heap scans before it fails.
//
// REQUIRES: native
// RUN: %build_both -rdynamic
// RUN: %scan --sizes 24,20000,1048576,67108864 {trim,failure,limit,thread-exit,fork}
// RUN: %scan --sizes 24 {first-thread-exits,fork-shared,floor}
// RUN: %scan --sizes 100000,4194304 short

#include <sys/resource.h>

#include "scan.h"

SCAN_DEFAULTS

static Word global;

static void Dangle(size_t size) {
  NewVictim(size);
  PointFrom(&global, 0);
  FreeVictim();
}

static void ExpectHeld(size_t size) {
  EXPECT(!Returns(size));
  EXPECT(IsMapped(Victim()));
}

static void Trim(size_t size) {
  Dangle(size);
  EXPECT(!Returns(size));
  malloc_trim(0);
  mallopt(M_PURGE_ALL, 0);
  ExpectHeld(size);
}

static void LimitTo(size_t more) {
  const struct rlimit limit = {MappedBytes() + more, RLIM_INFINITY};
  EXPECT(setrlimit(RLIMIT_AS, &limit) == 0);
}

static void Failure(size_t size) {
  Dangle(size);
  LimitTo(400 * MIB);
  EXPECT(Hide(malloc(HideSize((IS_64_BIT ? MIB : KIB) * MIB))) == NULL);
  char *hog = Allocate(200 * MIB);
  EXPECT(Hide(malloc(HideSize(300 * MIB))) == NULL);
  free(hog);
  ExpectHeld(size);
}

static void Limit(size_t size) {
  Dangle(size);
  LimitTo(400 * MIB);
  ExpectHeld(size);
}

static void *DangleInThread(void *size) {
  Dangle((size_t)size);
  return NULL;
}

static void ThreadExit(size_t size) {
  JoinThread(StartThread(DangleInThread, (void *)size));
  ExpectHeld(size);
}

static void Fork(size_t size) {
  Dangle(size);
  RunCleanChild(ExpectHeld, size);
}

static void FreeAndExpectHeld(size_t size) {
  FreeVictim();
  Scrub();
  ExpectHeld(size);
}

// The child has not touched the page.
static void ForkShared(size_t size) {
  NewVictim(size);
  PointFrom(Scratch(MIB), 0);
  RunCleanChild(FreeAndExpectHeld, size);
}

static pthread_t first_thread;

static void *Outlive(void *size) {
  JoinThread(first_thread);
  usleep(20000);
  NewVictim((size_t)size);
  PointFrom(Scratch(MIB), 0);
  FreeVictim();
  ExpectHeld((size_t)size);
  _exit(0);
}

static void FirstThreadExits(size_t size) {
  first_thread = pthread_self();
  StartThread(Outlive, (void *)size);
  pthread_exit(NULL);
}

static void Floor(size_t size) {
  NewVictim(size);
  FreeVictim();
  for (int i = 0; i < 255; i++) {
    PINNED();
    free(Allocate(size));
  }
  PINNED();
  for (int i = 0; i < 20000; i++) {
    EXPECT(Invert((uintptr_t)Allocate(size)) != victim);
  }
}

static NOINLINE size_t Exhaust(Word *list, size_t size) {
  size_t count = 0;
  while ((list[count] = (uintptr_t)malloc(size))) {
    count++;
  }
  return count;
}

static NOINLINE void FreeAll(const Word *list) {
  for (; *list; list++) {
    free((void *)*list);
  }
}

static void Short(size_t size) {
  Word *dangling = Scratch(MIB), *list = Scratch(MIB);
  LimitTo(128 * MIB);
  const size_t count = Exhaust(dangling, size);
  FreeAll(dangling);
  EXPECT(count > 10 && Exhaust(list, size) < count / 8);
  memset((void *)dangling, 0, MIB);
  EXPECT(Exhaust(list, size) > count / 2);
}

SCENARIOS({"trim", Trim}, {"failure", Failure}, {"limit", Limit},
          {"thread-exit", ThreadExit}, {"fork", Fork},
          {"first-thread-exits", FirstThreadExits}, {"floor", Floor},
          {"fork-shared", ForkShared}, {"short", Short})
