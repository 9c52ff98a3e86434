// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/libc.h"

#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "platform/system.h"

#if defined(__GLIBC__)
extern "C" {
extern void *__libc_stack_end;
extern __attribute__((weak)) char __libc_single_threaded;  // glibc 2.32.
extern FILE _IO_2_1_stderr_;  // NOLINT(cert-fio38-c,misc-non-copyable-objects)
extern HARDENED_HIDDEN void *__dso_handle;
int __cxa_thread_atexit_impl(void (*)(void *), void *, void *);
}
#endif

namespace __hardened {

static char **Environment() {
#if defined(__GLIBC__)
  // Until libc's constructor sets `environ`, the variables are found where the
  // kernel put them: after the argument count and the arguments.
  if (!environ && __libc_stack_end) {
    auto *start = static_cast<uptr *>(__libc_stack_end);
    return reinterpret_cast<char **>(start + 1 + start[0] + 1);
  }
#endif
  return environ;
}

HARDENED_FROZEN const char *never_had_threads;

HARDENED_COLD void InitThreadFlag() {
  never_had_threads = "";
#if defined(__GLIBC__)
  if (&__libc_single_threaded)
    never_had_threads = &__libc_single_threaded;
#endif
}

bool IsPrivileged() { return getauxval(AT_SECURE); }

const char *SecureGetEnv(const char *name) {
  if (IsPrivileged())
    return nullptr;
  const uptr length = internal_strlen(name);
  for (char **entry = Environment(); entry && *entry; ++entry) {
    if (internal_strncmp(*entry, name, length) == 0 && (*entry)[length] == '=')
      return *entry + length + 1;
  }
  return nullptr;
}

const char *ProgramPath() {
  const char *path = At<const char>(getauxval(AT_EXECFN));
  return path ? path : "program";
}

bool FindExecutable(char (&path)[kMaxPath]) {
  const auto length = static_cast<sptr>(
      internal_readlink("/proc/self/exe", path, kMaxPath - 1));
  if (length <= 0)
    return false;
  path[length] = '\0';
  return !IsPrivileged() || IsInRootsFolder(path);
}

static bool ProgramHasSegment(u32 type) {
  const auto *segments = At<const ElfW(Phdr)>(getauxval(AT_PHDR));
  for (uptr i = 0, count = getauxval(AT_PHNUM); i < count; ++i) {
    if (segments[i].p_type == type)
      return true;
  }
  return false;
}

bool IsStaticProgram() { return !ProgramHasSegment(PT_INTERP); }

bool IsInProgram(uptr address, uptr size) {
  const auto *segments = At<const ElfW(Phdr)>(getauxval(AT_PHDR));
  uptr base = 0;
  for (uptr i = 0, count = getauxval(AT_PHNUM); i < count; ++i) {
    const ElfW(Phdr) &segment = segments[i];
    if (segment.p_type == PT_PHDR)
      base = AddressOf(segments) - segment.p_vaddr;
    const uptr offset = address - base - segment.p_vaddr;
    if (segment.p_type == PT_LOAD && offset < segment.p_memsz &&
        size <= segment.p_memsz - offset)
      return true;
  }
  return false;
}

bool CanUnwind() {
  // In an executable, the unwinder aborts if it cannot find its own table. A
  // static glibc also allocates before the unwinder can work.
  return !IsStaticProgram() ||
         (HasNotedProcess() && ProgramHasSegment(PT_GNU_EH_FRAME));
}

HARDENED_COLD int ThreadId() {
  // The kernel's ABI encodes a thread's CPU clock as ~id << 3 | flags, and libc
  // computes that from the id that it has cached.
  clockid_t clock = 0;
  return pthread_getcpuclockid(pthread_self(), &clock) ? 0 : ~(clock >> 3);
}

static int noted_process_id;

HARDENED_COLD void NoteProcessId(int id) { noted_process_id = id; }

bool HasNotedProcess() { return noted_process_id; }

bool IsNotedProcess() {
  return static_cast<int>(internal_getpid()) == noted_process_id;
}

int ProcessId() {
  return MayMakeOptionalCalls() || !noted_process_id
             ? static_cast<int>(internal_getpid())
             : noted_process_id;
}

// The caller of a set-id program chooses the name that it is started by.
NOINLINE static uptr WriteProgramName(char *to, uptr room) {
  char executable[kMaxPath];
  const char *path = !IsPrivileged() ? ProgramPath()
                     : MayMakeOptionalCalls() && FindExecutable(executable)
                         ? executable
                         : "program";
  return internal_snprintf(to, room, "%s", StripModuleName(path));
}

bool ExpandPath(const char *pattern, char (&path)[kMaxPath]) {
  uptr length = 0;
  path[0] = '\0';
  for (; *pattern && length < kMaxPath; ++pattern) {
    char *end = path + length;
    const uptr room = kMaxPath - length;
    if (pattern[0] != '%' || (pattern[1] != 'b' && pattern[1] != 'p'))
      length += internal_snprintf(end, room, "%c", *pattern);
    else if (*++pattern == 'p')
      length += internal_snprintf(end, room, "%d", ProcessId());
    else
      length += WriteProgramName(end, room);
  }
  return length < kMaxPath;
}

#if defined(__GLIBC__)
// The two pointers below are right only once the loader has relocated us.
HARDENED_COLD bool IsRelocated() {
  static const void *const volatile self = const_cast<const void **>(&self);
  static void **const volatile stack_end = &__libc_stack_end;
  return self == &self && stack_end && *stack_end;
}

bool IsSingleThreaded() {
  return &__libc_single_threaded && __libc_single_threaded;
}

bool OtherThreadsHaveEnded() { return IsSingleThreaded(); }

// In glibc, closing a stream sets kTiedPutGet for good, and reopening it for
// writing clears kNoWrites. Descriptor 2 may have been reused since, so its
// access mode must match too.
bool StderrWasReopened() {
  constexpr int kTiedPutGet = 0x400, kNoWrites = 8, kNoReads = 4;
  const int flags = _IO_2_1_stderr_._flags;
  return (flags & (kTiedPutGet | kNoWrites)) == kTiedPutGet &&
         _IO_2_1_stderr_._fileno == kStderrFd &&
         (SystemCall(SYS_fcntl, kStderrFd, F_GETFL) & O_ACCMODE) ==
             (flags & kNoReads ? O_WRONLY : O_RDWR);
}

void CallAtStartOfExit(void (*callback)(void *)) {
  __cxa_thread_atexit_impl(callback, nullptr, &__dso_handle);
}
#else
bool IsRelocated() { return true; }  // musl has no IFUNC.

// musl has no such flag, but /proc/self/task has a link for each thread, plus
// two.
bool IsSingleThreaded() {
  struct stat threads = {};
  return MayMakeOptionalCalls() &&
         internal_stat("/proc/self/task", &threads) == 0 &&
         threads.st_nlink == 3;
}

// musl keeps its threads in a ring. On x86-64 the third and fourth words of a
// thread's record are the links. Any other layout gives false, which is safe.
bool OtherThreadsHaveEnded() {
  const auto *words = reinterpret_cast<const Atomic<uptr> *>(pthread_self());
  return words[2].Load() == AddressOf(words) &&
         words[3].Load() == AddressOf(words);
}

bool StderrWasReopened() { return false; }

void CallAtStartOfExit(void (*)(void *)) {}
#endif

}  // namespace __hardened
