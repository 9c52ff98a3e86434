// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The scan keeps its whole promise, with no warning, under filters that are
// modelled on Docker's default list and systemd's @system-service. The filter
// is inherited or set later, and the process may then change its user.
//
// REQUIRES: glibc, native
// RUN: %build_both -rdynamic
// The sizes choose a list: 0 for none, 1 for Docker's and 2 for systemd's.
// RUN: %scan --sizes 1,2 {by-prctl,by-syscall}
// RUN: %scan --sizes 0,1,2 other-user
// RUN: %env_opts=scan_before_reuse=1 %t.plain inherit 1 %preload %t.plain other-user 0 2>&1 | count 0
// RUN: %env_opts=scan_before_reuse=1 %t.plain inherit 2 %preload %t.plain other-user 0 2>&1 | count 0
// RUN: %env_opts=scan_before_reuse=1 %t.plain inherit 2 %preload %t.plain by-prctl 0 2>&1 | count 0

#include "../compatibility/limits_filter.h"
#include "scan.h"

SCAN_DEFAULTS

enum { kSize = 48, kDocker = 1, kSystemd = 2 };

static void SetFilter(size_t list, bool by_syscall) {
  // Docker answers with an error, and judges some calls by their arguments.
  // systemd kills, also for mincore.
  const uint32_t verdict =
      list == kDocker ? SECCOMP_RET_ERRNO | EPERM : SECCOMP_RET_KILL_PROCESS;
  struct sock_filter rules[] = {
      SPARE_HOST_PROGRAMS ON_CALL(
          mincore, list == kDocker ? SECCOMP_RET_ALLOW : verdict),
      ON_CALL(move_pages, list == kSystemd ? SECCOMP_RET_ALLOW : verdict),
      ON_CALL(userfaultfd, list == kSystemd ? SECCOMP_RET_ALLOW : verdict),
      ON_CALL(process_vm_readv, verdict),
      ON_CALL(process_vm_writev, verdict),
      ON_CALL(ptrace, verdict),
      ON_CALL(perf_event_open, verdict),
      ON_CALL(bpf, verdict),
      ON_CALL(pkey_alloc, verdict),
      ON_ARGUMENT(personality, 0, 0x40000, verdict),
      ON_ARGUMENT(ioctl, 1, 0x5412, SECCOMP_RET_ERRNO | EPERM),
      OTHERWISE(SECCOMP_RET_ALLOW)};
  const struct sock_fprog filter = {COUNT_OF(rules), rules};
  EXPECT(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  EXPECT(list == 0 ||
         (by_syscall
              ? syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0L, &filter)
              : prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter)) == 0);
}

static Word *Map(size_t size, int kind) {
  Word *words = mmap(NULL, size, PROT_READ | PROT_WRITE,
                     kind | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  EXPECT(words != MAP_FAILED);
  return words;
}

static Word *volatile lent;

static void *Lend(UNUSED void *unused) {
  Word word;
  for (lent = &word;;) {
    pause();
  }
}

static void CheckEachRoot(void) {
  static Word global;
  static __thread Word local;
  Word word;
  for (StartThread(Lend, NULL); !lent;) {
    usleep(100);
  }
  // Neither of these is touched, and neither may become resident.
  Map(512 * MIB, MAP_SHARED);
  Map(512 * MIB, MAP_PRIVATE);
  Word *places[] = {&global,
                    &local,
                    &word,
                    lent,
                    (Word *)Allocate(8),
                    (Word *)Allocate(30000) + 2000,
                    (Word *)Hide(memalign(PageSize(), PageSize())),
                    (Word *)Allocate(4 * MIB) + 77777,
                    Map(16 * MIB, MAP_PRIVATE) + 77777,
                    Map(MIB, MAP_SHARED) + 777};
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    NewVictim(kSize);
    PointFrom(places[i], 0);
    FreeVictim();
    const size_t pinned = PINNED();
    *places[i] = 0;
    if (PINNED() >= pinned) {
      FAIL("place %zu pins nothing", i);
    }
  }
  EXPECT(ResidentBytes() < 32 * MIB);
}

static void ByPrctl(size_t list) {
  SetFilter(list, false);
  CheckEachRoot();
}

static void BySyscall(size_t list) {
  SetFilter(list, true);
  CheckEachRoot();
}

// Root could open its pagemap without being dumpable.
static void OtherUser(size_t list) {
  if (list) {
    SetFilter(list, true);
  }
  EXPECT(geteuid() != 0 || setuid(65534) == 0);
  EXPECT(prctl(PR_SET_DUMPABLE, 0) == 0);
  CheckEachRoot();
}

int main(int argc, char **argv) {
  static const Scenario scenarios[] = {{"by-prctl", ByPrctl},
                                       {"by-syscall", BySyscall},
                                       {"other-user", OtherUser}};
  if (argc <= 3) {
    return RunScenario(scenarios, COUNT_OF(scenarios), argc, argv);
  }
  SetFilter(ParseSize(argv[2]), false);
  return execvp(argv[3], argv + 3);
}
