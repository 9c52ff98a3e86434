// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include <errno.h>
#include <signal.h>

#include "api/entry.h"
#include "errors/errors.h"
#include "report/stack_trace.h"
#include "secret/secret.h"

namespace __hardened {

HARDENED_FROZEN static struct sigaction previous = {};

static void PassOn(int signal, siginfo_t *info, void *context) {
  constexpr int kAsynchronousTagFault = 8;  // SEGV_MTEAERR.
  // A signal that a process sent, or an asynchronous tag fault, does not recur
  // when the handler returns.
  const bool was_sent = info->si_code <= 0 ||
                        (IsTagging() && info->si_code == kAsynchronousTagFault);
  const bool is_default = previous.sa_handler == SIG_DFL;
  if (previous.sa_handler == SIG_IGN && was_sent)
    return;
  if (is_default || previous.sa_handler == SIG_IGN ||
      (previous.sa_flags & SA_RESETHAND)) {
    // On return the instruction faults again, and the core shows that.
    struct sigaction default_action = {};
    sigaction(signal, &default_action, nullptr);
  }
  if (is_default && was_sent)
    raise(signal);
  if (is_default || previous.sa_handler == SIG_IGN)
    return;
  if (previous.sa_flags & SA_SIGINFO)
    previous.sa_sigaction(signal, info, context);
  else
    previous.sa_handler(signal);
}

static void HandleFault(int signal, siginfo_t *info, void *context) {
  // A later handler that calls this one may have nothing to pass.
  if (!info || !context)
    return;
  if (info->si_code > 0) {
    const InsideHeap inside;
    constexpr int kSynchronousTagFault = 9;  // SEGV_MTESERR.
    const SignalContext fault(info, context);
    // Indexed by WriteFlag, whose names differ between LLVM's versions.
    const char *const kAccesses[] = {"access", "READ", "WRITE"};
    const Call access = {kAccesses[static_cast<int>(fault.write_flag)],
                         StackTrace::GetNextInstructionPc(fault.pc)};
    ReportIfSecretFault(fault.addr, access);
    ReportIfHeapFault(WithoutTag(fault.addr),
                      info->si_code == SEGV_MAPERR ? Fault::kUnmapped
                      : info->si_code == kSynchronousTagFault
                          ? Fault::kWrongTag
                          : Fault::kProtected,
                      access);
  }
  PassOn(signal, info, context);
}

void InstallFaultHandler() {
  // The earlier handler runs inside ours, so ours has its mask and its stack.
  sigaction(SIGSEGV, nullptr, &previous);
  struct sigaction ours = previous;
  ours.sa_sigaction = HandleFault;
  ours.sa_flags =
      SA_SIGINFO | (previous.sa_flags & (SA_ONSTACK | SA_NODEFER | SA_RESTART));
  sigaction(SIGSEGV, &ours, nullptr);
}

}  // namespace __hardened
