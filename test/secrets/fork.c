// A forked child has its own copy of each secret, locked again, and open only
// as far as the thread that forked has it open.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 32 {at-rest,held,in-callback,busy}
// RUN: %sweep --sizes 32 both-open

#include "secrets.h"

static Secret *secret;
static const char *place;
static Holder holder;

static void Prepare(size_t size) {
  secret = CreateFilled(size);
  place = DataOf(secret);
}

static void UseAndDestroy(size_t size) {
  EXPECT(AccessTo(place) == kClosed);
  EXPECT(__hardened_secret_is_locked(secret) && LockedBytes() >= PageSize());
  ExpectFilled(secret, size);
  __hardened_secret_destroy(secret);
}

static void AtRest(size_t size) {
  Prepare(size);
  RunCleanChild(UseAndDestroy, size);
  UseAndDestroy(size);
}

static void Held(size_t size) {
  Prepare(size);
  Hold(&holder, secret, true);
  RunCleanChild(UseAndDestroy, size);
  EXPECT(AccessTo(place) == kWritable);
  Release(&holder);
}

static void Fork(const void *data, UNUSED size_t size, void *result) {
  const pid_t pid = fork();
  EXPECT(pid > 0 || (pid == 0 && AccessTo(data) == kReadOnly));
  *(pid_t *)result = pid;
}

static void ForkWhileReading(size_t size) {
  pid_t pid = -1;
  Read(secret, Fork, &pid);
  if (pid == 0) {
    UseAndDestroy(size);
    _exit(0);
  }
  int status;
  EXPECT(waitpid(pid, &status, 0) == pid && status == 0);
}

static void InCallback(size_t size) {
  Prepare(size);
  ForkWhileReading(size);
}

static void BothOpen(size_t size) {
  Prepare(size);
  Hold(&holder, secret, true);
  ForkWhileReading(size);
  Release(&holder);
}

static void *UseUntilDone(void *done) {
  while (!__atomic_load_n((bool *)done, __ATOMIC_RELAXED)) {
    Write(secret, Fill, NULL);
    __hardened_secret_destroy(Create(1));
  }
  return NULL;
}

static void Busy(size_t size) {
  Prepare(size);
  static bool done;
  pthread_t thread = StartThread(UseUntilDone, &done);
  for (int i = 0; i < 20; i++) {
    RunCleanChild(UseAndDestroy, size);
  }
  __atomic_store_n(&done, true, __ATOMIC_RELAXED);
  JoinThread(thread);
}

SCENARIOS({"at-rest", AtRest}, {"held", Held}, {"in-callback", InCallback},
          {"both-open", BothOpen}, {"busy", Busy})
