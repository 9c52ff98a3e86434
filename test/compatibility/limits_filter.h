// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Seccomp filters that stand in for a sandbox or for another kernel.

#ifndef HARDENED_TEST_COMPATIBILITY_LIMITS_FILTER_H_
#define HARDENED_TEST_COMPATIBILITY_LIMITS_FILTER_H_

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <ucontext.h>

#include "process.h"

// A rule is a run of instructions that gives a verdict or passes to the next.
#define LOAD(field) \
  BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define UNLESS_SKIP(value, count) \
  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count)
#define OTHERWISE(verdict) BPF_STMT(BPF_RET | BPF_K, verdict)
#define ON_CALL(name, verdict) \
  LOAD(nr), UNLESS_SKIP(SYS_##name, 1), OTHERWISE(verdict)
#define ON_ARGUMENT(name, index, value, verdict)           \
  LOAD(nr), UNLESS_SKIP(SYS_##name, 3), LOAD(args[index]), \
      UNLESS_SKIP(value, 1), OTHERWISE(verdict)

// A 32-bit test may start a 64-bit program, whose calls have other numbers.
#if defined(__i386__)
#define SPARE_HOST_PROGRAMS \
  LOAD(arch), UNLESS_SKIP(AUDIT_ARCH_X86_64, 1), OTHERWISE(SECCOMP_RET_ALLOW),
#else
#define SPARE_HOST_PROGRAMS
#endif

#define INSTALL_FILTER(...)                                            \
  do {                                                                 \
    struct sock_filter rules[] = {SPARE_HOST_PROGRAMS __VA_ARGS__};    \
    struct sock_fprog program = {COUNT_OF(rules), rules};              \
    EXPECT(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);               \
    EXPECT(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0); \
  } while (0)

// The sixth argument of a call that an interceptor passes on. No mapping call
// uses it on anonymous memory, though mmap wants it aligned.
enum { kPassedOn = 0x5a5a0000 };
#define ALLOW_PASSED_ON \
  LOAD(args[5]), UNLESS_SKIP(kPassedOn, 1), OTHERWISE(SECCOMP_RET_ALLOW)

// Answers a trapped call, with a result or a negated error.
typedef long (*Interceptor)(long number, long arguments[5]);
static Interceptor interceptor;

static inline long PassOn(long number, long arguments[5]) {
  int saved_errno = errno;
  long result = syscall(number, arguments[0], arguments[1], arguments[2],
                        arguments[3], arguments[4], (long)kPassedOn);
  result = result == -1 ? -errno : result;
  errno = saved_errno;
  return result;
}

static inline void OnTrap(UNUSED int signal, siginfo_t *info, void *context) {
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
#if defined(__x86_64__)
  greg_t *saved = machine->gregs;
  long arguments[] = {saved[REG_RDI], saved[REG_RSI], saved[REG_RDX],
                      saved[REG_R10], saved[REG_R8]};
  saved[REG_RAX] = interceptor(info->si_syscall, arguments);
#elif defined(__i386__)
  greg_t *saved = machine->gregs;
  long arguments[] = {saved[REG_EBX], saved[REG_ECX], saved[REG_EDX],
                      saved[REG_ESI], saved[REG_EDI]};
  saved[REG_EAX] = interceptor(info->si_syscall, arguments);
#else
  long arguments[5];
  memcpy(arguments, machine->regs, sizeof(arguments));
  machine->regs[0] = interceptor(info->si_syscall, arguments);
#endif
}

// Sends the calls whose verdict is SECCOMP_RET_TRAP to `answer`.
static inline void InterceptWith(Interceptor answer) {
  interceptor = answer;
  struct sigaction action = {.sa_sigaction = OnTrap, .sa_flags = SA_SIGINFO};
  EXPECT(sigaction(SIGSYS, &action, NULL) == 0);
}

#endif  // HARDENED_TEST_COMPATIBILITY_LIMITS_FILTER_H_
