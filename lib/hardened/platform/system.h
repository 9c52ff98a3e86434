// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// System calls other than mappings. They go through sanitizer_common's wrappers
// where it has one. None goes through libc, so errno is left alone and no other
// preloaded library sees the call.

#pragma once

#include <sys/stat.h>

#include "platform/atomic.h"
#include "sanitizer_common/sanitizer_linux.h"
#include "sanitizer_common/sanitizer_posix.h"

namespace __hardened {

// For calls that have no wrapper. Returns minus the error number on failure.
sptr SystemCall(uptr number, uptr a = 0, uptr b = 0, uptr c = 0, uptr d = 0,
                uptr e = 0, uptr f = 0);

// For a result that may be an address.
constexpr bool IsError(sptr result) {
  return result < 0 && result > -static_cast<sptr>(kSmallestPage);
}

// The kernel's struct sigaction.
struct SignalAction {
  uptr handler, flags, restorer;
  u64 mask;
};

// Start-up calls this under minimal_syscalls.
void ForbidOptionalCalls();

// False if only the calls that every malloc makes are allowed. Every other call
// has a fallback, and asks this first.
bool MayMakeOptionalCalls();

// Sleeps while `*word` is `value`; for ever if `timeout_ms` is 0. Returns 0 or
// an error number, and may return early.
int SleepOn(const Atomic<u32> *word, u32 value, u32 timeout_ms = 0);
void WakeSleepers(Atomic<u32> *word, u32 count);

// Whether the 4 aligned bytes at `address` can be read. Asks by futex, which
// every sandbox allows.
bool IsReadableWord(uptr address);

// Reads up to `capacity` bytes. Returns their number, or minus the error.
// `status` gets the fstat of the very file that was read.
sptr ReadFile(const char *path, char *buffer, uptr capacity,
              struct stat *status = nullptr);

inline bool OnlyRootCanWrite(const struct stat &status) {
  return status.st_uid == 0 && !(status.st_mode & (S_IWGRP | S_IWOTH));
}

// Whether only root can write the file's folder. False for a relative path.
bool IsInRootsFolder(const char *path);

// Reads the number at position `field`, from 0, of a file in /proc.
bool ReadNumber(const char *path, uptr field, uptr *number);

// The soft limit, or kUnlimited.
uptr ResourceLimit(int resource);

uptr UsableCpus();

// A description that needs no locale and no memory.
const char *DescribeError(int error);

// A number for the file that is open at `fd`; 0 if it is closed.
u64 IdentifyFile(fd_t fd);

}  // namespace __hardened
