// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "interpose/wrappers.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/seccomp.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "heap/limits.h"
#include "interpose/routes.h"
#include "memory/budget.h"
#include "memory/gate.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "report/standard_error.h"
#include "scan/sandbox.h"
#include "secondary/page_pool.h"
#include "secret/secret.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

namespace {

// libc's definitions. All are 0 in a static program.
enum Wrapped {
  kMlockall,
  kMunlockall,
  kPrctl,
  kSyscall,
  kDup2,
  kDup3,
  kWrappedCount
};
HARDENED_FROZEN uptr next_functions[kWrappedCount];
HARDENED_FROZEN bool is_routed;

template <typename Result = int>
Result AsLibcResult(sptr result) {
  if (!IsError(result))
    return static_cast<Result>(result);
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

constexpr int kSetSeccomp = 22, kSetNoNewPrivileges = 38;

// Makes a call that sets a filter; see ScopedNewFilter for `program`.
// With `gives_listener`, the call succeeds with a descriptor.
template <typename Action>
sptr SetFilter(uptr program, Action call, bool gives_listener = false) {
  NoteSandbox();
  ScopedNewFilter filter(program);
  const sptr result = call();
  if (result == -1 || (result && !gives_listener))
    filter.WasRefused();
  return result;
}

// Handles prctl. An unprivileged process must set PR_SET_NO_NEW_PRIVS before it
// sets a filter, so that option counts as the start of a sandbox.
template <typename Action>
sptr Control(int option, uptr mode, uptr program, Action call) {
  if (option == kSetSeccomp)
    return SetFilter(
        static_cast<int>(mode) == SECCOMP_MODE_FILTER ? program : 0, call);
  if (option == kSetNoNewPrivileges)
    NoteSandbox();
  return call();
}

sptr CallByNumber(uptr number, uptr a, uptr b, uptr c, uptr d, uptr e, uptr f) {
  using Next = sptr (*)(uptr, uptr, uptr, uptr, uptr, uptr, uptr);
  const auto next = reinterpret_cast<Next>(next_functions[kSyscall]);
  return next ? next(number, a, b, c, d, e, f)
              : AsLibcResult<sptr>(SystemCall(number, a, b, c, d, e, f));
}

NOINLINE sptr ConfineByNumber(uptr number, uptr a, uptr b, uptr c, uptr d,
                              uptr e, uptr f) {
  const auto call = [=] { return CallByNumber(number, a, b, c, d, e, f); };
  if (static_cast<int>(number) == SYS_prctl)
    return Control(static_cast<int>(a), b, c, call);
  constexpr uptr kNewListener = 8;
  const auto operation = static_cast<u32>(a);
  // libseccomp probes the kernel's features with a null filter, which sets
  // none.
  return operation == SECCOMP_SET_MODE_FILTER && c
             ? SetFilter(c, call, b & kNewListener)
         : operation == SECCOMP_SET_MODE_STRICT && !static_cast<u32>(b)
             ? SetFilter(0, call)
             : call();
}

// After vfork the heap is the parent's, and after a raw clone its locks may be
// held for ever.
bool HeapIsOurs() { return HasNotedProcess() && IsNotedProcess(); }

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

// For the forms whose limits are longs. Infinity has all bits set, at any
// width.
int SetLongLimit(int process, int resource, const uptr *limit,
                 uptr *old_limit) {
  if (!kIs32Bit)
    return SetLimit(process, resource, limit, old_limit);
  u64 wide[2], old_wide[2];
  for (uptr i = 0; limit && i < 2; ++i)
    wide[i] = limit[i] == kUnlimited ? ~u64{0} : limit[i];
  const int result = SetLimit(process, resource, limit ? wide : nullptr,
                              old_limit ? old_wide : nullptr);
  for (uptr i = 0; old_limit && result == 0 && i < 2; ++i) {
    old_limit[i] = Saturate(old_wide[i]);
    if (!limit && old_limit[i] != old_wide[i] && ~old_wide[i])
      return AsLibcResult(-EOVERFLOW);
  }
  return result;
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
  if (fd == kStderrFd && is_routed)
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

HARDENED_DEFINE_ROUTED(int, setrlimit, int resource, const uptr *limit) {
  return SetLongLimit(0, resource, limit, nullptr);
}

HARDENED_DEFINE_ROUTED(int, setrlimit64, int resource, const void *limit) {
  return SetLimit(0, resource, limit, nullptr);
}

HARDENED_DEFINE_ROUTED(int, prlimit, int process, int resource,
                       const uptr *limit, uptr *old_limit) {
  return SetLongLimit(process, resource, limit, old_limit);
}

HARDENED_DEFINE_ROUTED(int, prlimit64, int process, int resource,
                       const void *limit, void *old_limit) {
  return SetLimit(process, resource, limit, old_limit);
}

HARDENED_DEFINE_ROUTED(int, dup2, int from, int to) {
  return Duplicated(Dup2(from, to));
}

HARDENED_DEFINE_ROUTED(int, dup3, int from, int to, int flags) {
  return Duplicated(CallNext(kDup3, SYS_dup3, from, to, flags));
}

HARDENED_DEFINE_ROUTED(int, mlockall, int flags) {
  if (!HeapIsOurs())
    return CallNext(kMlockall, SYS_mlockall, flags);
  {
    const ScopedEntry entry;
    ReleasePooledPages(0);  // Or they would be faulted in.
  }
  return LockAll(flags);
}

HARDENED_DEFINE_ROUTED(int, munlockall, void) {
  const int result = CallNext(kMunlockall, SYS_munlockall);
  if (result == 0 && HeapIsOurs()) {
    const ScopedStop stop;
    NoteLocking(Locking::kNone);
    RelockSecrets();
  }
  return result;
}

HARDENED_DEFINE_ROUTED(int, prctl, HARDENED_WORDS) {
  HARDENED_NAME_WORDS(5);
  const auto call = [=] { return CallNext(kPrctl, SYS_prctl, a, b, c, d, e); };
  return static_cast<int>(Control(static_cast<int>(a), b, c, call));
}

#if defined(__i386__)
// Its name in a program with 64-bit times.
extern "C" HARDENED_EXPORT int __prctl_time64(HARDENED_WORDS) {
  HARDENED_NAME_WORDS(5);
  return hardened_prctl(a, b, c, d, e);
}
#endif

HARDENED_DEFINE_ROUTED(sptr, syscall, HARDENED_WORDS) {
  HARDENED_NAME_WORDS(7);
  const auto number = static_cast<int>(a);
  return UNLIKELY(number == SYS_seccomp || number == SYS_prctl)
             ? ConfineByNumber(a, b, c, d, e, f, g)
             : CallByNumber(a, b, c, d, e, f, g);
}

HARDENED_COLD void __hardened::RouteWrappers() {
  const Route routes[] = {
      HARDENED_ROUTE(setrlimit, nullptr),
      HARDENED_ROUTE(setrlimit64, nullptr),
      HARDENED_ROUTE(prlimit, nullptr),
      HARDENED_ROUTE(prlimit64, nullptr),
      HARDENED_ROUTE(mlockall, &next_functions[kMlockall]),
      HARDENED_ROUTE(munlockall, &next_functions[kMunlockall]),
      HARDENED_ROUTE(prctl, &next_functions[kPrctl]),
      HARDENED_ROUTE(syscall, &next_functions[kSyscall]),
      HARDENED_ROUTE(dup2, &next_functions[kDup2]),
      HARDENED_ROUTE(dup3, &next_functions[kDup3])};
  SetRoutes(
      "setrlimit\0setrlimit64\0prlimit\0prlimit64\0mlockall\0munlockall\0"
      "prctl\0syscall\0dup2\0dup3\0",
      routes, ARRAY_SIZE(routes));
  is_routed = true;
}
