// Correct copies pass and move the right bytes: exact fits, zero lengths, other
// memory, in a signal handler, and before the heap has started.
//
// RUN: %build_both
// RUN: %sweep --sizes all {fit,zero}
// RUN: %sweep {other,early,signals}

#include <sys/time.h>

#include "copies.h"

static void CopyAllWays(char *to, char *from, size_t size) {
  for (size_t function = 0; function < kFunctions; function++) {
    const int byte = Reads(function) ? 'a' + (int)function : 'x';
    memset(from, byte, size);
    CopyWithRoom(function, to, from, size, size);
    EXPECT(IsFilled(to, size, byte));
  }
}

static void Fit(size_t size) {
  char *to = Allocate(size), *from = Hide(memalign(256, size));
  CopyAllWays(to, from, size);
  CopyAllWays(to + size - 1, from + size - 1, 1);
  to = Hide(realloc(to, size + 1));
  CopyAllWays(to + 1, from, size);
  free(to);
  free(from);
}

static void Zero(size_t size) {
  char *live = Allocate(size), *freed = Allocate(size);
  free(Hide(freed));
  char *places[] = {live, live + size, live - 1, freed, Allocate(0)};
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    CopyAllWays(places[i], places[i], 0);
  }
}

static void Other(UNUSED size_t size) {
  static char global[300];
  char local[sizeof(global)];
  CopyAllWays(global, local, sizeof(global));
  CopyAllWays(local, Allocate(sizeof(local)), sizeof(local));
  CopyAllWays(Scratch(sizeof(global)), global, sizeof(global));
}

static char early[100];

static void CopyEarly(void) {
  char text[sizeof(early)];
  memset(text, 'e', sizeof(text));
  memcpy(early, text, sizeof(text));
}

static void CheckEarly(void) { EXPECT(IsFilled(early, sizeof(early), 'e')); }

#if defined(__GLIBC__)
// The loader calls a resolver before any initialiser, the heap's included.
__attribute__((used)) static void (*Resolve(void))(void) {
  CopyEarly();
  return CheckEarly;
}
DEFINE_IFUNC(Resolved, Resolve);
#else
// musl has no resolvers, so a constructor is the earliest that can be had.
__attribute__((constructor(101))) static void Construct(void) { CopyEarly(); }
static void Resolved(void) { CheckEarly(); }
#endif

static void Early(UNUSED size_t size) { Resolved(); }

static char *small, *large;
static volatile sig_atomic_t handled;

static void Handle(UNUSED int number) {
  CopyAllWays(small, large, 100);
  handled++;
}

// The signals interrupt the heap, with its locks held or not.
static void Signals(UNUSED size_t size) {
  small = Allocate(100);
  large = Allocate(MIB);
  const struct sigaction action = {.sa_handler = Handle};
  EXPECT(sigaction(SIGALRM, &action, NULL) == 0);
  const struct itimerval often = {{0, 500}, {0, 500}};
  EXPECT(setitimer(ITIMER_REAL, &often, NULL) == 0);
  while (handled < 100) {
    free(Allocate(100));
    free(Allocate(MIB));
  }
}

SCENARIOS({"fit", Fit}, {"zero", Zero}, {"other", Other}, {"early", Early},
          {"signals", Signals})
