// A secret is locked against swap. If the lock is refused it works and says so,
// and under minimal_syscalls it does not ask.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 32 {locked,refused,tight}
// RUN: %sweep --sizes 32 --options minimal_syscalls=1 minimal

#include <sys/resource.h>

#include "../compatibility/limits_filter.h"
#include "secrets.h"

static void Locked(size_t size) {
  Secret *secret = Create(size);
  EXPECT(__hardened_secret_is_locked(secret) && LockedBytes() == PageSize());
  EXPECT(__hardened_secret_resize(secret, PageSize()) == 0);
  EXPECT(__hardened_secret_is_locked(secret));
  EXPECT(LockedBytes() == 2 * PageSize());
  __hardened_secret_destroy(secret);
  EXPECT(LockedBytes() == 0);
}

// The limit does not bind a process with CAP_IPC_LOCK.
static void LimitLocks(size_t bytes) {
  const struct rlimit limit = {bytes, bytes};
  EXPECT(setrlimit(RLIMIT_MEMLOCK, &limit) == 0);
  struct {
    uint32_t version, pid;
  } header = {0x20080522, 0};
  uint32_t no_capabilities[6] = {0};
  EXPECT(syscall(SYS_capset, &header, no_capabilities) == 0);
}

static void WorksUnlocked(size_t size) {
  Secret *secret = CreateFilled(size);
  EXPECT(!__hardened_secret_is_locked(secret));
  EXPECT(__hardened_secret_resize(secret, size + 1) == 0);
  EXPECT(!__hardened_secret_is_locked(secret));
  ExpectFilled(secret, size);
  ExpectAtRest(secret);
  __hardened_secret_destroy(secret);
}

static void Refused(size_t size) {
  LimitLocks(0);
  WorksUnlocked(size);
}

// There is room for the old pages or the new ones, but not for both.
static void Tight(size_t size) {
  LimitLocks(PageSize());
  Secret *secret = Create(size);
  EXPECT(__hardened_secret_resize(secret, size + 1) == 0);
  EXPECT(__hardened_secret_is_locked(secret) && LockedBytes() == PageSize());
  WorksUnlocked(size);
}

static void Minimal(size_t size) {
  INSTALL_FILTER(
      ON_CALL(mlock, SECCOMP_RET_KILL_PROCESS),
      ON_CALL(mlock2, SECCOMP_RET_KILL_PROCESS),
      ON_ARGUMENT(madvise, 2, MADV_DONTDUMP, SECCOMP_RET_KILL_PROCESS),
      OTHERWISE(SECCOMP_RET_ALLOW));
  WorksUnlocked(size);
}

SCENARIOS({"locked", Locked}, {"refused", Refused}, {"tight", Tight},
          {"minimal", Minimal})
