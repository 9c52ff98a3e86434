// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "report/report.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/syscall.h>

#include "flags/options.h"
#include "platform/hardware.h"
#include "platform/libc.h"
#include "platform/mutex.h"
#include "platform/residency.h"
#include "platform/system.h"

namespace __hardened {

// Only the one thread that reports gets as far as opening the log.
ErrorReport::ErrorReport(const char *kind, uptr address)
    : kind_((BecomeReporter(), kind)), log_(ScopedLog::kReport) {
  if (Json *json = log_.json("error")) {
    json->String("kind", kind);
    json->Address("address", address);
    return;
  }
  Printf("%s", decorator_.Error());
  Headline("ERROR");
  Printf("%s", kind);
  if (address)
    Printf(" on address 0x%zx", address);
  Printf("%s\n", decorator_.Default());
}

void ErrorReport::PrintStack(const char *event, u32 thread,
                             const StackTrace &stack) {
  if (Json *json = log_.json()) {
    json->Open(event, '{');
    json->Number("thread", thread);
    PrintFrames(stack);
    return json->Close('}');
  }
  Printf("%sThe block was %s by thread %u%s%s\n", decorator_.Origin(), event,
         thread,
         stack.size ? " here:" : "; there was no room to keep the stack.",
         decorator_.Default());
  PrintFrames(stack);
}

// An object is written only when it is whole, so a crash of the unwinder has to
// end it.
static void CaptureForJson(uptr pc, u32 depth, BufferedStackTrace *stack) {
  void (*const end)() = [] {
    if (!IsReporter())
      BecomeReporter();
    ScopedLog::Current()->json()->Open("frames", '[');
    ScopedLog::Current()->json()->Close(']');
    ScopedLog::Current()->End();
    TerminateAtOnce();
  };
  constexpr uptr kHasRestorer = 0x04000000;
  const auto handler = reinterpret_cast<uptr>(end);
  const SignalAction action = {handler, kHasRestorer, handler, 0};
  SignalAction old;
  const bool has_handler =
      !MayBeConfined() &&
      SystemCall(SYS_rt_sigaction, SIGSEGV, AddressOf(&action), AddressOf(&old),
                 sizeof(u64)) == 0;
  CaptureStack(pc, depth, stack);
  if (has_handler)
    SystemCall(SYS_rt_sigaction, SIGSEGV, AddressOf(&old), 0, sizeof(u64));
}

void ErrorReport::PrintCurrentStack(uptr pc) {
  if (Json *json = log_.json())
    json->Number("thread", ThreadId());
  else if (options().track_origins)
    Printf("This is thread %d, here:\n", ThreadId());
  log_.Flush();  // Unwinding a smashed stack may crash.
  constexpr u32 kDepth = 64;
  BufferedStackTrace stack;
  (log_.json() ? CaptureForJson : CaptureStack)(pc, kDepth, &stack);
  PrintFrames(stack);
}

void ErrorReport::End() {
  ReportErrorSummary(kind_);
  if (!options().track_origins || !options().symbolize)
    Printf(
        "HINT: for source lines, and where the block was allocated and freed, "
        "run again with HARDENED_OPTIONS=profile=debug\n");
  if (setting_)
    Printf(
        "HINT: to let a program with this bug run, and lose this check, set "
        "HARDENED_OPTIONS=%s\n",
        setting_);
  if (Json *json = log_.json())
    json->String("option", setting_);
  log_.End();
  Terminate();
}

void ReportStartUpOutOfMemory() {
  ErrorReport report("out-of-memory");
  Printf("the system has no memory for the heap's own start-up\n");
  report.Finish(0);
}

enum : u32 { kRunning, kReporting, kReported };

// Not in metadata, since start-up can fail before there is any. Overwriting it
// can lose a report, but cannot keep the process alive.
static Atomic<u32> phase;
static HARDENED_THREAD_LOCAL bool is_reporter;

// How long a dying process waits for a lock.
constexpr u32 kDyingPatienceMs = 300;

// How long other threads wait for a report to be finished.
static u32 LongestReportMs() { return options().symbolize ? 60000 : 2000; }

bool IsReporter() { return is_reporter; }

void BecomeReporter() {
  if (is_reporter)
    TerminateAtOnce();
  if (phase.Replace(kRunning, kReporting)) {
    is_reporter = true;
    LimitLockWaits(kDyingPatienceMs, LongestReportMs());
    return;
  }
  while (phase.Load() == kReporting &&
         SleepOn(&phase, kReporting, LongestReportMs()) != ETIMEDOUT) {
  }
  // Leave the program's crash handler some time.
  while (SleepOn(&phase, kReported, 2 * kDyingPatienceMs) == EINTR) {
  }
  TerminateAtOnce();
}

HARDENED_COLD void ForgetOtherReporterAfterFork() {
  if (is_reporter || phase.Load() == kRunning)
    return;
  phase.Store(kRunning);
  LimitLockWaits(0, 0);
}

void Terminate() {
  phase.Store(kReported);
  LimitLockWaits(kDyingPatienceMs, kDyingPatienceMs);
  WakeSleepers(&phase, 1);
  const OutsideHeap outside;  // A program may have its own abort().
  if (options().abort_on_error)
    abort();
  internal__exit(static_cast<int>(options().exitcode));
}

void TerminateAtOnce() {
  if (options().abort_on_error) {
    const SignalAction default_action = {};
    const u64 mask = u64{1} << (SIGABRT - 1);
    SystemCall(SYS_rt_sigaction, SIGABRT, AddressOf(&default_action), 0,
               sizeof(mask));
    SystemCall(SYS_rt_sigprocmask, SIG_UNBLOCK, AddressOf(&mask), 0,
               sizeof(mask));
    SystemCall(SYS_tgkill, internal_getpid(), GetTid(), SIGABRT);
  }
  internal__exit(static_cast<int>(options().exitcode));
}

}  // namespace __hardened
