// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// All that the runtime knows about the C library beneath it. Each function is
// safe before that library has run its constructors, and only CallAtStartOfExit
// allocates.

#pragma once

#include <features.h>

#include "platform/common.h"

// The earliest list of functions that libc calls in an executable. musl has no
// .preinit_array, and ignores -z initfirst.
#if defined(__GLIBC__)
#define HARDENED_FIRST_CONSTRUCTORS ".preinit_array"
#define HARDENED_RUNS_BEFORE_LIBRARIES 1
#else
#define HARDENED_FIRST_CONSTRUCTORS ".init_array.00000"
#define HARDENED_RUNS_BEFORE_LIBRARIES 0
#endif

namespace __hardened {

// Whether the program runs with more privilege than its caller (AT_SECURE).
bool IsPrivileged();

// Null if unset, and always in a privileged program.
const char *SecureGetEnv(const char *name);

// The path that the program was started by.
const char *ProgramPath();

// The path of the executable, from /proc. In a privileged program, only if it
// lies where the caller cannot have linked it under a name of their choice.
bool FindExecutable(char (&path)[kMaxPath]);

// Whether the program has given stderr another file with freopen.
bool StderrWasReopened();

// The kernel's id of this thread, without a system call.
int ThreadId();

// Records this process's id. Call at start-up and in a forked child.
void NoteProcessId(int id);
// False in a child that was made without the fork handlers.
bool IsNotedProcess();
// False until the heap's constructor has run.
bool HasNotedProcess();
// Asks the kernel, unless optional calls are forbidden.
int ProcessId();

// Copies `pattern` with %b as the program's name and %p as the process id.
// Returns false if the result does not fit.
bool ExpandPath(const char *pattern, char (&path)[kMaxPath]);

// False in an IFUNC resolver that the loader runs before it has relocated the
// runtime. Then no pointer in our data, no call to libc and no TLS can be used.
bool IsRelocated();

bool CanUnwind();

// Whether the range lies in what was loaded from the executable.
bool IsInProgram(uptr address, uptr size);

// Whether libc is part of the executable.
bool IsStaticProgram();

// True only if the process has no other thread. May be false even then.
bool IsSingleThreaded();

// The same with no system call, but a last thread may still be unmapping its
// own stack.
bool OtherThreadsHaveEnded();

// Two loads, and always false with musl. It needs InitThreadFlag.
extern HARDENED_HIDDEN const char *never_had_threads;
ALWAYS_INLINE bool NeverHadThreads() { return *never_had_threads; }
void InitThreadFlag();

// Asks for `callback` at the start of exit() in this thread, before atexit
// handlers can close standard error. Does nothing where libc cannot. Allocates.
void CallAtStartOfExit(void (*callback)(void *));

}  // namespace __hardened
