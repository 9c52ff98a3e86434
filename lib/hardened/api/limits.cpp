// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Wrappers that let the heap hear of new limits, locks, sandboxes and standard
// errors. It can then give ranges back before the program's own mappings fail.
// Asking the kernel now and then would get a sandboxed program killed.

#include "heap/limits.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "api/entry.h"
#include "memory/budget.h"
#include "memory/gate.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "report/standard_error.h"
#include "secondary/page_pool.h"
#include "secret/secret.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

namespace {

// Another library may wrap these too. All are 0 in a static program.
enum Wrapped { kMlockall, kMunlockall, kPrctl, kDup2, kDup3, kWrappedCount };
HARDENED_FROZEN uptr next_functions[kWrappedCount];

int AsLibcResult(sptr result) {
  if (result >= 0)
    return static_cast<int>(result);
  errno = static_cast<int>(-result);
  return -1;
}

int CallNext(Wrapped function, uptr number, uptr a = 0, uptr b = 0, uptr c = 0,
             uptr d = 0, uptr e = 0) {
  const auto next =
      reinterpret_cast<int (*)(uptr, ...)>(next_functions[function]);
  return next ? next(a, b, c, d, e)
              : AsLibcResult(SystemCall(number, a, b, c, d, e));
}

// After vfork the heap is the parent's, and after a raw clone its locks may be
// held for ever.
bool HeapIsOurs() { return started.LoadAcquire() && IsNotedProcess(); }

int SetLimit(int process, int resource, const void *limit, void *old_limit) {
  const sptr result = SystemCall(SYS_prlimit64, process, resource,
                                 AddressOf(limit), AddressOf(old_limit));
  if (result == 0 && limit &&
      (resource == RLIMIT_AS || resource == RLIMIT_DATA ||
       resource == RLIMIT_MEMLOCK) &&
      HeapIsOurs()) {
    const ScopedEntry entry;
    RefreshAddressSpaceLimit();
    FitWithinLimit();
  }
  return AsLibcResult(result);
}

int LockAll(int flags) {
  constexpr int kCurrent = 1, kFuture = 2, kOnFault = 4;
  const int saved_errno = errno;
  int result = CallNext(kMlockall, SYS_mlockall, flags);
  if (result != 0 && errno == ENOMEM) {
    ReleaseAddressSpace();
    errno = saved_errno;
    result = CallNext(kMlockall, SYS_mlockall, flags);
  }
  if (result != 0)
    return result;
  const ScopedStop stop;
  NoteLocking(flags & kFuture ? Locking::kFuture : Locking::kCurrent);
  FitWithinLimit();
  if (flags & kCurrent)
    FinishLocking(!(flags & kOnFault));
  return 0;
}

int Duplicated(int fd) {
  if (fd == kStderrFd && started.LoadAcquire())
    NoteStandardError();
  return fd;
}

int Dup2(int from, int to) {
  if (next_functions[kDup2])
    return CallNext(kDup2, 0, from, to);
  // arm64 has only dup3, which refuses equal descriptors.
  if (from != to)
    return AsLibcResult(SystemCall(SYS_dup3, from, to));
  return AsLibcResult(SystemCall(SYS_fcntl, from, F_GETFD)) < 0 ? -1 : to;
}

}  // namespace

HARDENED_COLD void __hardened::FindWrappedFunctions() {
  FindNextDefinitions("mlockall\0munlockall\0prctl\0dup2\0dup3\0",
                      next_functions);
}

// The names are given in assembly, since each libc declares other types.
#define HARDENED_DEFINE(name, parameters, ...)                          \
  extern "C" HARDENED_EXPORT int Hardened_##name parameters asm(#name); \
  int Hardened_##name parameters { return __VA_ARGS__; }

HARDENED_DEFINE(setrlimit, (int resource, const void *limit),
                SetLimit(0, resource, limit, nullptr))
HARDENED_DEFINE(setrlimit64, (int resource, const void *limit),
                SetLimit(0, resource, limit, nullptr))
HARDENED_DEFINE(prlimit,
                (int process, int resource, const void *limit, void *old),
                SetLimit(process, resource, limit, old))
HARDENED_DEFINE(prlimit64,
                (int process, int resource, const void *limit, void *old),
                SetLimit(process, resource, limit, old))

HARDENED_DEFINE(dup2, (int from, int to), Duplicated(Dup2(from, to)))
HARDENED_DEFINE(dup3, (int from, int to, int flags),
                Duplicated(CallNext(kDup3, SYS_dup3, from, to, flags)))

extern "C" HARDENED_EXPORT int mlockall(int flags) {
  if (!HeapIsOurs())
    return CallNext(kMlockall, SYS_mlockall, flags);
  {
    const ScopedEntry entry;
    ReleasePooledPages(0);  // Or they would be faulted in.
  }
  return LockAll(flags);
}

extern "C" HARDENED_EXPORT int munlockall() {
  const int result = CallNext(kMunlockall, SYS_munlockall);
  if (result == 0 && HeapIsOurs()) {
    const ScopedStop stop;
    NoteLocking(Locking::kNone);
    RelockSecrets();
  }
  return result;
}

// Without privilege, a process has to make one of these calls to get a filter.
extern "C" HARDENED_EXPORT int prctl(int option, uptr a, uptr b, uptr c,
                                     uptr d) {
  constexpr int kSetSeccomp = 22, kSetNoNewPrivileges = 38;
  if (option == kSetSeccomp || option == kSetNoNewPrivileges)
    NoteSandbox();
  return CallNext(kPrctl, SYS_prctl, option, a, b, c, d);
}
