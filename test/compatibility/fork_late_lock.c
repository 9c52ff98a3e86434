// After the heap's fork handler, libc waits for locks under which other threads
// allocate: that of pthread_atfork, and from glibc 2.41 that of popen. A
// library that registers before the heap does stands in for any such lock.
//
// REQUIRES: glibc, native
// RUN: %clang -DLIBRARY -fPIC -shared -Wl,-z,initfirst %s -o %t.so
// RUN: %build_both %t.so
// RUN: %sweep --sizes 24,20000,1048576 {used-thread,new-thread} \
// RUN:   --options cache_model=exclusive --options cache_model=shared
// RUN: %sweep --sizes 24 used-thread --options track_origins=1
// RUN: %sweep --sizes 40 registering

#include <semaphore.h>

#include "process.h"
#include "reuse.h"

typedef struct {
  bool heap_started, registered_first;
  pthread_mutex_t mutex;
  sem_t forking, registering;
} Library;

extern Library library;

static void Lock(void) { EXPECT(pthread_mutex_lock(&library.mutex) == 0); }
static void Unlock(void) { EXPECT(pthread_mutex_unlock(&library.mutex) == 0); }

#ifdef LIBRARY

Library library = {.mutex = PTHREAD_MUTEX_INITIALIZER};

const char *__hardened_default_options(void) {
  library.heap_started = true;
  return "";
}

static void Prepare(void) {
  EXPECT(sem_post(&library.forking) == 0);
  Lock();
}

static void AwaitRegistering(void) {
  EXPECT(sem_post(&library.forking) == 0);
  EXPECT(sem_wait(&library.registering) == 0);
}

// glibc reads a handler from its list after it has unlocked the list, which is
// a use after free if the list moves meanwhile. So where the list grows, no
// handler is due in the parent after the growth has begun.
__attribute__((constructor)) static void Register(int count, char **words) {
  EXPECT(sem_init(&library.forking, 0, 0) == 0);
  if (count > 1 && strcmp(words[1], "registering") == 0) {
    EXPECT(pthread_atfork(AwaitRegistering, NULL, NULL) == 0);
  } else {
    EXPECT(pthread_atfork(Prepare, Unlock, Unlock) == 0);
  }
  library.registered_first = !library.heap_started;
}

#else

// The alarm only ends a run that hangs.
enum { kRounds = 3, kPatience = 30 };

static size_t block_size;
static bool warm_up;
static sem_t holding;
static char *doomed, *grown, *shrunk, *fresh, *zeroed, *aligned, *regrown;

static char *Filled(size_t size, char value) {
  return memset(Allocate(size), value, size);
}

static void *AllocateDuringFork(UNUSED void *unused) {
  const size_t size = block_size;
  if (warm_up) {
    Churn(10, size);
  }
  Lock();
  EXPECT(sem_post(&holding) == 0 && sem_wait(&library.forking) == 0);
  free(doomed);
  grown = realloc(grown, 3 * size);
  shrunk = realloc(shrunk, size / 2);
  fresh = Filled(size, 'f');
  zeroed = calloc(size, 1);
  aligned = memalign(4096, size);
  regrown = realloc(Filled(size, 'r'), 2 * size);
  EXPECT(grown && shrunk && zeroed && aligned && regrown);
  EXPECT(IsAligned(aligned, 4096) && malloc_usable_size(fresh) >= size);
  memset(aligned, 'a', size);
  // For small blocks, more than a thread's cache and quarantine hold.
  FreeMany(AllocateMany(size < KIB ? 1500 : 20, size));
  Unlock();
  return NULL;
}

static void Consume(char *block, size_t size, char value) {
  EXPECT(malloc_usable_size(block) >= size && IsFilled(block, size, value));
  block = realloc(memset(block, 'x', size), 4 * size);
  EXPECT(block != NULL && IsFilled(block, size, 'x'));
  free(block);
}

static void ConsumeAll(size_t size) {
  alarm(kPatience);
  Churn(20, size);
  Consume(grown, size, 'g');
  Consume(shrunk, size / 2, 's');
  Consume(zeroed, size, 0);
  Consume(aligned, size, 'a');
  Consume(regrown, size, 'r');
  EXPECT(IsFilled(fresh, size, 'f'));
  free(fresh);
  Churn(20, size);
}

static void NewThread(size_t size) {
  alarm(kPatience);
  EXPECT(library.registered_first && sem_init(&holding, 0, 0) == 0);
  block_size = size;
  for (int round = 0; round < kRounds; round++) {
    doomed = Allocate(size);
    grown = Filled(size, 'g');
    shrunk = Filled(size, 's');
    pthread_t thread = StartThread(AllocateDuringFork, NULL);
    EXPECT(sem_wait(&holding) == 0);
    RunCleanChild(ConsumeAll, size);
    JoinThread(thread);
    ConsumeAll(size);
  }
}

static void UsedThread(size_t size) {
  warm_up = true;
  NewThread(size);
}

static void Nothing(void) {}
static void UseHeap(size_t size) { Churn(5, size); }

// libc's list of handlers grows, with realloc, while the fork is on.
static void *RegisterMany(UNUSED void *unused) {
  EXPECT(sem_wait(&library.forking) == 0);
  for (int i = 0; i < 5000; i++) {
    EXPECT(pthread_atfork(NULL, NULL, Nothing) == 0);
    EXPECT(i != 200 || sem_post(&library.registering) == 0);
  }
  return NULL;
}

static void Race(UNUSED size_t unused) {
  alarm(kPatience);
  EXPECT(sem_init(&library.forking, 0, 0) == 0);
  EXPECT(sem_init(&library.registering, 0, 0) == 0);
  pthread_t thread = StartThread(RegisterMany, NULL);
  RunCleanChild(UseHeap, 100);
  JoinThread(thread);
}

// Each round needs a short list, and so a process of its own, whose fork does
// not wait.
static void Registering(size_t rounds) {
  for (size_t i = 0; i < rounds; i++) {
    EXPECT(sem_post(&library.registering) == 0);
    RunCleanChild(Race, 0);
  }
}

SCENARIOS({"used-thread", UsedThread}, {"new-thread", NewThread},
          {"registering", Registering})

#endif
