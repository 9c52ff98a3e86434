// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "report/standard_error.h"

#include <sys/ioctl.h>
#include <sys/syscall.h>

#include "platform/libc.h"
#include "platform/residency.h"
#include "platform/system.h"

namespace __hardened {

static Atomic<u64> first_file, latest_file;
// A child that ran no fork handler may share this memory, after vfork. So its
// file is kept apart, and counts for it alone.
static Atomic<u64> child_id, childs_file;
static Atomic<bool> has_noted;

HARDENED_COLD void NoteStandardError() {
  if (MayBeConfined())
    return;
  const u64 file = IdentifyFile(kStderrFd);
  if (!has_noted.Exchange(true)) {
    first_file.Store(file);
  } else if (!HasNotedProcess() || IsNotedProcess()) {
    latest_file.Store(file);
  } else {
    child_id.Store(internal_getpid());
    childs_file.Store(file);
  }
}

bool HasStandardError() {
  // In a sandbox, asking could lose the report.
  if (MayBeConfined() || !has_noted.Load())
    return true;
  const u64 file = IdentifyFile(kStderrFd);
  if (!file)
    return false;
  char settings[64];
  return file == first_file.Load() || file == latest_file.Load() ||
         (file == childs_file.Load() && child_id.Load() == internal_getpid()) ||
         StderrWasReopened() ||
         SystemCall(SYS_ioctl, kStderrFd, TCGETS, AddressOf(settings)) == 0;
}

}  // namespace __hardened
