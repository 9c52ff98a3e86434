// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A fork may stop the other threads at any instruction, while they allocate,
// free, resize, trim, scan and exit. Each child has a sound heap and random
// numbers of its own, whether or not the fork handlers ran. The number is the
// count of forks.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --only preload --sizes 40 {fork,bare} \
// RUN:   --options profile=default --options scan_before_reuse=1 \
// RUN:   --options cache_model=shared:release_to_os_interval_ms=0
// RUN: %sweep --only preload --sizes 20 fork --options track_origins=1
// RUN: %sweep --only preload --sizes 200 descriptors \
// RUN:   --options scan_before_reuse=1
// RUN: %sweep --only flag --sizes 20 draws \
// RUN:   --options profile=default --options minimal_syscalls=1

#include <stdatomic.h>

#include "../scale/scale.h"
#include "extensions.h"
#include "process.h"

#pragma weak __hardened_check_heap
#pragma weak __hardened_scan

enum { kThreads = 3, kBlocks = 256 };
static _Atomic(char *) blocks[kBlocks];
static atomic_uint seeds;

static void Check(const char *block) {
  EXPECT(block == NULL ||
         (Peek(block) != 0 &&
          IsFilled(block, malloc_usable_size(Hide(block)), Peek(block))));
}

// A block belongs to the thread that has taken it out of the table. Two owners
// of one slot would spoil each other's pattern.
static void Work(size_t steps) {
  static const size_t limits[] = {64, 64, 64, 300, 300, 3000, 40000, 400000};
  unsigned seed = ++seeds;
  while (steps--) {
    _Atomic(char *) *place = &blocks[RandomBelow(&seed, kBlocks)];
    const size_t size =
        1 + RandomBelow(&seed, limits[RandomBelow(&seed, COUNT_OF(limits))]);
    char *block = atomic_exchange(place, NULL);
    Check(block);
    if (RandomBelow(&seed, 3) != 0) {
      free(block);
      block = NULL;
    }
    block = realloc(block, size);
    EXPECT(block != NULL);
    memset(block, 1 + (int)RandomBelow(&seed, 255), size);
    free(atomic_exchange(place, block));
    if (RandomBelow(&seed, 100) == 0) {
      // Bursts reach the bins, and trims close their slabs.
      char *burst[2000];
      for (size_t i = 0; i < COUNT_OF(burst); i++) {
        burst[i] = memset(Allocate(size % 300 + 1), 'b', size % 300 + 1);
      }
      for (size_t i = 0; i < COUNT_OF(burst); i++) {
        free(burst[i]);
      }
      mallopt(M_PURGE, 0);
    }
  }
}

static void *WorkAndExit(UNUSED void *unused) {
  Work(300);
  return NULL;
}

static void *KeepBusy(UNUSED void *unused) {
  for (;;) {
    JoinThread(StartThread(WorkAndExit, NULL));
  }
}

// The system call alone, as in _Fork: libc's own locks are left as they are.
static pid_t BareFork(void) {
  return (pid_t)syscall(SYS_clone, SIGCHLD, 0L, 0L, 0L, 0L);
}

static void Await(pid_t child) {
  int status = -1;
  EXPECT(child > 0 && waitpid(child, &status, 0) == child);
  if (status != 0) {
    FAIL("a child ended with status %#x", status);
  }
}

static void ForkOften(size_t forks, pid_t (*make_child)(void)) {
  for (int i = 0; i < kThreads; i++) {
    StartThread(KeepBusy, NULL);
  }
  for (size_t i = 0; i < forks; i++) {
    Work(i % 3);
    const pid_t child = make_child();
    if (child == 0) {
      alarm(60);
      __hardened_check_heap();
      Work(100);
      if (make_child == fork) {
        JoinThread(StartThread(WorkAndExit, NULL));
      }
      mallopt(M_PURGE, 0);
      __hardened_check_heap();
      _exit(0);
    }
    Await(child);
  }
  _exit(0);
}

static void Fork(size_t forks) { ForkOften(forks, fork); }
static void Bare(size_t forks) { ForkOften(forks, BareFork); }

pid_t _Fork(void) __attribute__((weak));

// The parent does nothing between its forks, so only the child can differ.
static void Draws(size_t forks) {
  enum { kDraws = 12 };
  char *(*rows)[kDraws] = Scratch((forks + 1) * sizeof(*rows));
  Allocate(40);
  for (size_t row = 0; row <= forks; row++) {
    const pid_t child = row == forks ? 0 : _Fork != NULL ? _Fork() : fork();
    for (int i = 0; child == 0 && i < kDraws; i++) {
      rows[row][i] = Allocate(40);
    }
    if (row < forks) {
      child == 0 ? _exit(0) : Await(child);
    }
    for (size_t earlier = 0; earlier < row; earlier++) {
      EXPECT(memcmp(rows[earlier], rows[row], sizeof(*rows)) != 0);
    }
  }
}

static void *KeepScanning(UNUSED void *unused) {
  for (;;) {
    FreeMany(AllocateMany(1, 200 * KIB));
    __hardened_scan();
  }
}

static size_t OpenDescriptors(void) {
  size_t count = 0;
  for (int descriptor = 0; descriptor < 64; descriptor++) {
    count += fcntl(descriptor, F_GETFD) >= 0;
  }
  return count;
}

// A child misses a descriptor that was just being opened or closed.
static void Descriptors(size_t forks) {
  const size_t own = OpenDescriptors();
  size_t *with_more = Scratch(sizeof(*with_more));
  memset(Allocate(32 * MIB), 1, 32 * MIB);
  StartThread(KeepScanning, NULL);
  for (size_t i = 0; i < forks; i++) {
    const pid_t child = fork();
    if (child == 0) {
      *with_more += OpenDescriptors() > own;
      _exit(0);
    }
    Await(child);
  }
  SAY("%zu children had more", *with_more);
  EXPECT(*with_more < forks / 2);
  _exit(0);
}

SCENARIOS({"fork", Fork}, {"bare", Bare}, {"draws", Draws},
          {"descriptors", Descriptors})
