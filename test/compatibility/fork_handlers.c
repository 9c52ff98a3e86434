// fork works under load while a library's fork handlers allocate in all three
// phases. threads/fork.c checks the child's random numbers.
//
// REQUIRES: glibc
// An ordinary library, whose handlers take a lock that is held around malloc:
// RUN: %clang -DLIBRARY -fPIC -shared %s -o %t.so
// RUN: %build_both %t.so
// RUN: %sweep --sizes 30 locking
//
// A library that registers before the heap does, so that its handlers run
// while the heap is locked:
// RUN: %clang -DLIBRARY -fPIC -shared -Wl,-z,initfirst %s -o %t.so
// RUN: %sweep --sizes 30 --options cache_model=exclusive \
// RUN:   --options cache_model=shared first
// RUN: %sweep --only preload --sizes 1000 first

#include <stdatomic.h>

#include "process.h"
#include "reuse.h"

typedef struct {
  bool heap_started, registered_first, locks;
  pthread_mutex_t mutex;
  size_t prepares, parents, children;
} Library;

extern Library library;

static void UseHeap(void) {
  Churn(20, 40);
  Churn(2, 3000);
  Churn(1, 200000);
}

static void Lock(void) {
  EXPECT(!library.locks || pthread_mutex_lock(&library.mutex) == 0);
}

static void Unlock(void) {
  EXPECT(!library.locks || pthread_mutex_unlock(&library.mutex) == 0);
}

#ifdef LIBRARY

Library library = {.mutex = PTHREAD_MUTEX_INITIALIZER};
static char *carried;

const char *__hardened_default_options(void) {
  library.heap_started = true;
  return "";
}

static void Prepare(void) {
  Lock();
  UseHeap();
  carried = Allocate(100);
  library.prepares++;
}

static void Finish(size_t *count) {
  free(carried);
  UseHeap();
  ++*count;
  Unlock();
}

static void InParent(void) { Finish(&library.parents); }
static void InChild(void) { Finish(&library.children); }

__attribute__((constructor)) static void Register(void) {
  EXPECT(pthread_atfork(Prepare, InParent, InChild) == 0);
  library.registered_first = !library.heap_started;
}

#else

static atomic_bool stop;

static void *KeepBusy(UNUSED void *unused) {
  while (!stop) {
    Lock();
    UseHeap();
    Unlock();
    usleep(100);
  }
  return NULL;
}

static void CheckChild(UNUSED size_t size) {
  EXPECT(library.children == 1);
  Churn(20, 40);
}

static void Fork(size_t forks) {
  pthread_t first = StartThread(KeepBusy, NULL);
  pthread_t second = StartThread(KeepBusy, NULL);
  for (size_t i = 0; i < forks; i++) {
    RunCleanChild(CheckChild, 0);
  }
  stop = true;
  JoinThread(first);
  JoinThread(second);
  EXPECT(library.prepares == forks && library.parents == forks);
}

static void Locking(size_t forks) {
  library.locks = true;
  Fork(forks);
}

static void First(size_t forks) {
  EXPECT(library.heap_started && library.registered_first);
  Fork(forks);
}

SCENARIOS({"locking", Locking}, {"first", First})

#endif
