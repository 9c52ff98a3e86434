// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Counts the system calls that a function makes, by tracing a child.

#ifndef HARDENED_TEST_SUPPORT_SYSCALLS_H_
#define HARDENED_TEST_SUPPORT_SYSCALLS_H_

#include <sys/ptrace.h>
#include <sys/syscall.h>

#include "process.h"

// The kernel's ptrace_syscall_info, which each libc names differently.
typedef struct {
  uint8_t stage;
  uint32_t architecture;
  uint64_t instruction, stack, number, arguments[6];
} Syscall;

// Runs `prepare` and then `run` in a child. Returns how many of the calls made
// by `run` satisfy `counts`.
static inline size_t CountSyscalls(void (*prepare)(size_t), void (*run)(size_t),
                                   size_t size,
                                   bool (*counts)(const Syscall *)) {
  const long get_syscall_info = 0x420e;
  const uint8_t entry_stage = 1;
  pid_t pid = fork();
  EXPECT(pid >= 0);
  if (pid == 0) {
    pid_t self = getpid();
    EXPECT(ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0);
    prepare(size);
    kill(self, SIGSTOP);
    run(size);
    _exit(0);
  }
  int status;
  EXPECT(waitpid(pid, &status, 0) == pid && WIFSTOPPED(status));
  EXPECT(ptrace(PTRACE_SETOPTIONS, pid, NULL,
                (long)(PTRACE_O_TRACESYSGOOD | PTRACE_O_EXITKILL)) == 0);
  size_t count = 0;
  for (;;) {
    EXPECT(ptrace(PTRACE_SYSCALL, pid, NULL, NULL) == 0);
    EXPECT(waitpid(pid, &status, 0) == pid);
    if (status == 0) {
      return count;
    }
    EXPECT(WIFSTOPPED(status) && WSTOPSIG(status) == (SIGTRAP | 0x80));
    Syscall call;
    EXPECT(syscall(SYS_ptrace, get_syscall_info, pid, sizeof(call), &call) > 0);
    if (call.stage == entry_stage && call.number != SYS_exit_group) {
      count += counts(&call);
    }
  }
}

#endif  // HARDENED_TEST_SUPPORT_SYSCALLS_H_
