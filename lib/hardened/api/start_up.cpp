// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Start-up, fork and exit.

#include <pthread.h>

#include "api/entry.h"
#include "cache/cache_registry.h"
#include "copies/checked_call.h"
#include "copies/copy_check.h"
#include "heap/lifecycle.h"
#include "inspect/heap_check.h"
#include "inspect/inspection.h"
#include "inspect/status.h"
#include "interpose/other_heaps.h"
#include "interpose/replacement.h"
#include "interpose/wrappers.h"
#include "platform/copy.h"
#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/modules.h"
#include "platform/symbol_table.h"
#include "platform/system.h"
#include "random/entropy.h"
#include "report/report.h"
#include "scan/descriptors.h"
#include "scan/scan.h"
#include "secret/secret.h"

extern "C" __attribute__((weak, visibility("default"))) const char *
__hardened_default_options();

namespace __hardened {

constexpr char kBuildDefaultOptions[] =
#include "default_options.inc"
    ;

HARDENED_FROZEN Atomic<bool> started = {};
HARDENED_FROZEN Atomic<bool> is_serving = {};
HARDENED_FROZEN AddressRange special_callers = {0, kUnlimited};

namespace {

enum : u32 { kNotBegun, kBegun, kDone };
Atomic<u32> start_up_phase;
Atomic<uptr> starting_thread;

// The heap needs no fork handler; see platform/generation.h. The two below take
// no lock in the parent, and so cannot hang a fork.
// Threads that fork at the same time store the same values here.
Atomic<u32> generation_at_fork;
Atomic<bool> was_alone_at_fork;

HARDENED_COLD void BeforeFork() {
  const InsideHeap inside;
  generation_at_fork.Store(Generation());
  was_alone_at_fork.Store(IsSingleThreaded());
  CountFork();
}

HARDENED_COLD void AfterForkInChild() {
  const InsideHeap inside;
  EndGeneration(generation_at_fork.Load());
  NoteProcessId(ThreadId());
  ForgetOtherReporterAfterFork();
  // With one thread there is nothing to mend: any call under way is this
  // thread's, which a signal interrupted, and it will finish.
  if (was_alone_at_fork.Load())
    return RelockSecrets();
  MendSecretsAfterFork(CurrentSecretUse());
  CloseInheritedScanDescriptors();
}

// As the first to register, ours is the last handler before fork and the first
// after it.
void RegisterForkHandlers() {
  static Atomic<bool> registered;
  if (!registered.Exchange(true))
    pthread_atfork(BeforeFork, nullptr, AfterForkInChild);
}

bool HasWorkAtExit() {
  return options().print_stats || options().check_at_exit;
}

void AtExit(void *) {
  static Atomic<bool> done;
  if (done.Exchange(true))
    return;
  if (options().print_stats) {
    WithRegistersOnStack(ScanOnRequest);  // For a count that is up to date.
    ScopedLog log;
    PrintStats();
  }
  if (options().check_at_exit)
    CheckHeap({"exit", 0});
}

// The fallback for CallAtStartOfExit, which works only on glibc, and only if
// the thread that ran Construct is the one that calls exit().
__attribute__((destructor)) void Destruct() {
  if (started.LoadAcquire() && HasWorkAtExit())
    AtExit(nullptr);
}

}  // namespace

HARDENED_COLD void StartUp() {
  if (!IsRelocated())
    return;
  if (starting_thread.Load() == ThreadIdentity()) {
    Report(
        "ERROR: HardenedHeap: __hardened_default_options() must not use the "
        "heap\n");
    internal__exit(1);
  }
  if (!start_up_phase.Replace(kNotBegun, kBegun)) {
    while (start_up_phase.LoadAcquire() != kDone)
      SleepOn(&start_up_phase, kBegun);
    return;
  }
  starting_thread.Store(ThreadIdentity());
  // A sanitizer needs its own allocator, and fixes where memory may lie.
  const bool has_sanitizer = AnyModuleDefines(
      "__asan_init\0__hwasan_init\0__lsan_init\0__msan_init\0__tsan_init\0");
  if (has_sanitizer)
    PassToNextHeap();
  InitHeap(
      {ProgramIsLinkedWithUs(), kBuildDefaultOptions,
       __hardened_default_options ? __hardened_default_options() : nullptr},
      has_sanitizer);
  const bool passes_on = has_sanitizer || !options().enabled;
  if (passes_on)
    PassToNextHeap();
  if (!passes_on)
    InitCopyCheck();
  FindLibcCopies();
  RouteWrappers();
  FindRangeFunctions();
  FindCheckedFunctions();
  InitSecretTable();
  if (IsSealed())
    SetInsideHeap(false);
  FindReplacements(passes_on);
  // dlsym(RTLD_NEXT) in a later module would find libc's malloc. So would
  // dlvsym in any module, since our symbols have no version.
  if (AnyLaterModuleImports("dlsym\0") || AnyModuleImports("dlvsym\0"))
    RedirectLibraries();
  if (options().handle_segv && !passes_on)
    InstallFaultHandler();
  special_callers = FindLoader();
  PublishStatus(
      has_sanitizer ? "a sanitizer's allocator serves the program"
      : passes_on   ? "enabled=0 leaves the program to the next heap"
      : replaced.malloc_or_free || replaced.realloc
          ? "the program has a malloc of its own, or one that comes first"
          : nullptr);
  is_serving.StoreRelease(!passes_on);
  started.StoreRelease(true);
  if (!FreezeGlobals())
    ReportStartUpOutOfMemory();
  starting_thread.Store(0);
  start_up_phase.StoreRelease(kDone);
  WakeSleepers(&start_up_phase, __INT_MAX__);
#if !HARDENED_RUNS_BEFORE_LIBRARIES
  // Our caller may be a library's constructor, about to register handlers of
  // its own.
  RegisterForkHandlers();
#endif
}

HARDENED_COLD void Construct() {
  EnsureStarted();
  NoteProcessId(static_cast<int>(internal_getpid()));
  RegisterForkHandlers();
  if (is_serving.Load())
    EnableOwnedCaches();
  // CallAtStartOfExit allocates, and a malloc that replaces ours may not be
  // ready yet.
  if (HasWorkAtExit() && !replaced.malloc_or_free)
    CallAtStartOfExit(AtExit);
  if (options().verbosity) {
    ScopedLog log;
    Headline("INFO");
    Printf(WhyNotActive() ? "loaded\n" : "started\n");
    PrintDefences();
  }
}

}  // namespace __hardened
