// Far more threads than cores all finish their work, and those that wait for
// a lock sleep in the kernel.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 200 {progress,sleep} \
// RUN:   --options cache_model=exclusive \
// RUN:   --options cache_model=shared:shared_cache_count=1

#include <stdatomic.h>
#include <sys/syscall.h>

#include "extensions.h"
#include "scale.h"

static pthread_barrier_t start;
static _Atomic(char *) slots[256];
static atomic_size_t finished;
static size_t rounds;

static void *Work(void *id) {
  *(pid_t *)id = (pid_t)syscall(SYS_gettid);
  unsigned seed = *(pid_t *)id;
  pthread_barrier_wait(&start);
  pthread_barrier_wait(&start);
  for (size_t i = 0; i < rounds; i++) {
    char *block = Allocate(i % 500 == 0 ? 200000 : 1 + RandomBelow(&seed, 64));
    Poke(block, 'x');
    free(atomic_exchange(&slots[RandomBelow(&seed, COUNT_OF(slots))], block));
  }
  finished++;
  return NULL;
}

// A thread that spins or yields shows as "running" here.
static bool SleepsOnFutex(pid_t id) {
  char path[64];
  char text[32] = {0};
  (void)snprintf(path, sizeof(path), "/proc/self/task/%d/syscall", id);
  int file = open(path, O_RDONLY);
  EXPECT(file >= 0 && read(file, text, sizeof(text) - 1) > 0);
  close(file);
  return strtol(text, NULL, 10) == SYS_futex;
}

static void Run(size_t count, bool hold_locks) {
  pthread_t *threads = Scratch(count * sizeof(*threads));
  pid_t *ids = Scratch(count * sizeof(*ids));
  EXPECT(pthread_barrier_init(&start, NULL, count + 1) == 0);
  for (size_t i = 0; i < count; i++) {
    threads[i] = StartThread(Work, &ids[i]);
  }
  pthread_barrier_wait(&start);
  if (hold_locks) {
    malloc_disable();
  }
  pthread_barrier_wait(&start);
  if (hold_locks) {
    // The barrier has woken them all, so the only futex left is the heap's.
    for (size_t i = 0; i < count; i++) {
      for (int tries = 0; !SleepsOnFutex(ids[i]); tries++) {
        EXPECT(tries < 3000);
        usleep(10000);
      }
    }
    EXPECT(finished == 0);
    malloc_enable();
  }
  for (size_t i = 0; i < count; i++) {
    JoinThread(threads[i]);
  }
  EXPECT(finished == count);
}

static void Progress(size_t count) {
  rounds = 2000;
  Run(count, false);
}

static void Sleep(size_t count) {
  rounds = 10;
  Run(count, true);
}

SCENARIOS({"progress", Progress}, {"sleep", Sleep})
