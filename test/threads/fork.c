// A child of a busy process has a working heap of its own, with its defences
// and with other random numbers than its parent's.
//
// RUN: %build_both
// RUN: %sweep --sizes 40 {busy,separate,random} \
// RUN:   --options cache_model=exclusive --options cache_model=shared
// RUN: %sweep --sizes 1048576 separate
// RUN: %sweep --sizes 100 signal

#include <stdatomic.h>
#include <sys/time.h>

#include "process.h"
#include "reuse.h"

static atomic_bool stop;

// Takes every kind of lock: caches, classes, large blocks and purging.
static void UseEverything(UNUSED size_t size) {
  for (size_t each = 1; each <= 256 * KIB; each *= 8) {
    Churn(each < 4 * KIB ? 100 : 3, each);
  }
  malloc_trim(0);
}

static void *UseOnce(UNUSED void *unused) {
  UseEverything(0);
  return NULL;
}

// Each round has a new thread, so forks meet threads that start and exit too.
static void *KeepBusy(UNUSED void *unused) {
  while (!stop) {
    JoinThread(StartThread(UseOnce, NULL));
  }
  return NULL;
}

static void Busy(size_t forks) {
  pthread_t first = StartThread(KeepBusy, NULL);
  pthread_t second = StartThread(KeepBusy, NULL);
  for (size_t i = 0; i < forks; i++) {
    RunCleanChild(UseEverything, 0);
  }
  stop = true;
  JoinThread(first);
  JoinThread(second);
}

static char *inherited;

static void FreeInherited(size_t size) {
  EXPECT(IsFilled(inherited, size, 'p'));
  free(Hide(inherited));
  JoinThread(StartThread(UseOnce, NULL));
}

static void FreeInheritedTwice(UNUSED size_t size) {
  free(Hide(inherited));
  free(inherited);
}

static void Separate(size_t size) {
  inherited = memset(Allocate(size), 'p', size);
  RunCleanChild(FreeInherited, size);
  Child child = RunChild(FreeInheritedTwice, size);
  EXPECT_CHILD(child, Reported(&child, "double-free"));
  FreeInherited(size);
}

enum { kDraws = 12 };

static char *(*draws)[kDraws];
static size_t draw_size;

static void Draw(size_t row) {
  for (int i = 0; i < kDraws; i++) {
    draws[row][i] = Allocate(draw_size);
  }
}

static void Random(size_t size) {
  draws = Scratch(3 * sizeof(*draws));
  draw_size = size;
  Allocate(size);  // The children inherit a cache that is already filled.
  RunCleanChild(Draw, 0);
  RunCleanChild(Draw, 1);
  Draw(2);
  for (int row = 0; row < 3; row++) {
    EXPECT(memcmp(draws[row], draws[(row + 1) % 3], sizeof(*draws)) != 0);
  }
}

static volatile sig_atomic_t handled;

static void ArmTimer(void) {
  const struct itimerval once = {.it_value = {.tv_usec = 500}};
  EXPECT(setitimer(ITIMER_REAL, &once, NULL) == 0);
}

static void ForkInHandler(UNUSED int number) {
  pid_t pid = fork();
  if (pid == 0) {
    _exit(0);
  }
  EXPECT(pid > 0 && waitpid(pid, NULL, 0) == pid);
  handled++;
  ArmTimer();
}

// With one thread, glibc lets a handler fork while malloc is interrupted.
static void Signal(size_t forks) {
  struct sigaction handler = {.sa_handler = ForkInHandler};
  EXPECT(sigaction(SIGALRM, &handler, NULL) == 0);
  ArmTimer();
  while ((size_t)handled < forks) {
    UseEverything(0);
  }
  EXPECT(signal(SIGALRM, SIG_IGN) != SIG_ERR);
}

SCENARIOS({"signal", Signal}, {"busy", Busy}, {"separate", Separate},
          {"random", Random})
