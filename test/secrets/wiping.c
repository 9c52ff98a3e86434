// The pages of a secret are all zero by the time that they are unmapped. New
// pages are closed by the time that create returns.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 32,20000 {destroy,grow,shrink,to-nothing,closed}

#include "../compatibility/limits_filter.h"
#include "secrets.h"

static char *watched, *last_opened;
static size_t watched_size, wipes;

static long Inspect(long number, long arguments[5]) {
  if (number == SYS_mprotect && (arguments[2] & PROT_WRITE) != 0) {
    memcpy((void *)&last_opened, arguments, sizeof(last_opened));
  }
  if (number == SYS_munmap &&
      (uintptr_t)watched - arguments[0] < (size_t)arguments[1]) {
    EXPECT(IsFilled(watched, watched_size, 0));
    wipes++;
  }
  return PassOn(number, arguments);
}

static void Intercept(void) {
  InterceptWith(Inspect);
  INSTALL_FILTER(ALLOW_PASSED_ON, ON_CALL(munmap, SECCOMP_RET_TRAP),
                 ON_CALL(mprotect, SECCOMP_RET_TRAP),
                 OTHERWISE(SECCOMP_RET_ALLOW));
}

static Secret *Watch(size_t size) {
  Secret *secret = CreateFilled(size);
  char *data = DataOf(secret);
  watched = PageOf(data - 16);
  watched_size = data + size - watched;
  Intercept();
  return secret;
}

static void Destroy(size_t size) {
  __hardened_secret_destroy(Watch(size));
  EXPECT(wipes == 1);
}

static void Resize(size_t from, size_t to) {
  EXPECT(__hardened_secret_resize(Watch(from), to) == 0 && wipes == 1);
}

static void Grow(size_t size) { Resize(size, size + 9000); }
static void Shrink(size_t size) { Resize(size, size - 1); }
static void ToNothing(size_t size) { Resize(size, 0); }

// No callback runs, since its end would close the pages in any case.
static void Closed(size_t size) {
  Intercept();
  Secret *secret = Create(size);
  EXPECT(IsMapped(last_opened) && AccessTo(last_opened) == kClosed);
  const char *data = DataOf(secret);
  EXPECT(PageOf(data - 16) == last_opened);
}

SCENARIOS({"destroy", Destroy}, {"grow", Grow}, {"shrink", Shrink},
          {"to-nothing", ToNothing}, {"closed", Closed})
