// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// While one thread's fork waits for a lock of libc's, the others allocate
// ordinary blocks, under every limit and defence.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %sweep {ordinary,closed}
// RUN: %sweep --options max_allocation_size_mb=1 maximum
// RUN: %sweep --options soft_rss_limit_mb=16 resident

#include <semaphore.h>

#include "../scale/scale.h"
#include "process.h"

static sem_t flushing;
static pid_t forker;
static void (*during_fork)(void);

static bool ForkIsWaiting(void) {
  char path[64], text[32] = {0};
  (void)snprintf(path, sizeof(path), "/proc/self/task/%d/syscall", forker);
  const int file = open(path, O_RDONLY);
  EXPECT(file >= 0 && read(file, text, sizeof(text) - 1) > 0);
  close(file);
  return strtol(text, NULL, 10) == SYS_futex;
}

static sem_t forking;
static void NoteFork(void) { EXPECT(sem_post(&forking) == 0); }

// fflush(NULL) holds the list of streams, which fork needs.
static ssize_t Write(UNUSED void *cookie, UNUSED const char *data,
                     size_t size) {
  EXPECT(sem_post(&flushing) == 0 && sem_wait(&forking) == 0);
  while (!ForkIsWaiting()) {
    usleep(1000);
  }
  during_fork();
  return (ssize_t)size;
}

static void *Flush(UNUSED void *unused) {
  FILE *stream =
      fopencookie(NULL, "w", (cookie_io_functions_t){.write = Write});
  EXPECT(fputc('x', stream) == 'x' && fflush(NULL) == 0);
  return NULL;
}

static void Nothing(UNUSED size_t size) {}

static void RunDuringFork(void (*work)(void)) {
  during_fork = work;
  forker = getpid();
  EXPECT(sem_init(&flushing, 0, 0) == 0 && sem_init(&forking, 0, 0) == 0);
  EXPECT(pthread_atfork(NoteFork, NULL, NULL) == 0);
  const pthread_t thread = StartThread(Flush, NULL);
  EXPECT(sem_wait(&flushing) == 0);
  RunCleanChild(Nothing, 0);
  JoinThread(thread);
}

static void AllocateNodes(void) {
  const size_t before = MappingCount();
  AllocateMany(3000, 32);
  EXPECT(MappingCount() < before + 50);
}

static void FreeLarge(void) {
  char *block = Allocate(MIB);
  free(Hide(block));
  EXPECT(!IsReadable(block));
}

static void AllocateTooMuch(void) { EXPECT_NULL(malloc(2 * MIB), ENOMEM); }

static void FillMemory(void) {
  for (size_t count = 0; count < 64; count++) {
    char *block = Hide(malloc(MIB));
    if (block == NULL) {
      return;
    }
    Hide(memset(block, 1, MIB));
  }
  FAIL("there is no limit");
}

static void Ordinary(UNUSED size_t size) { RunDuringFork(AllocateNodes); }
static void Closed(UNUSED size_t size) { RunDuringFork(FreeLarge); }
static void Maximum(UNUSED size_t size) { RunDuringFork(AllocateTooMuch); }
static void Resident(UNUSED size_t size) { RunDuringFork(FillMemory); }

SCENARIOS({"ordinary", Ordinary}, {"closed", Closed}, {"maximum", Maximum},
          {"resident", Resident})
