// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/descriptors.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>

#include "platform/generation.h"
#include "platform/libc.h"
#include "platform/system.h"

namespace __hardened {
namespace {

// fork copies descriptors before memory, so in a child a recorded number may
// belong to a file of the program's. The identity tells the two apart.
struct OpenFile {
  int descriptor;
  u64 identity;  // 0 if the place is free.
};
OpenFile open_files[4];

bool has_lacked;

int Note(int descriptor) {
  has_lacked |=
      descriptor == -EMFILE || descriptor == -ENFILE || descriptor == -ENOMEM;
  for (OpenFile &file : open_files) {
    if (descriptor < 0 || NeverHadThreads() || file.identity)
      continue;
    file.descriptor = descriptor;
    KeepOrderForFork();
    file.identity = IdentifyFile(descriptor);
    break;
  }
  return descriptor;
}

}  // namespace

int OpenInProc(const char *name, bool of_thread) {
  char path[32];
  internal_snprintf(path, sizeof(path), "/proc/%sself/%s",
                    of_thread ? "thread-" : "", name);
  return Note(static_cast<int>(internal_open(path, O_RDONLY | O_CLOEXEC)));
}

bool OpenScanPipe(int ends[2]) {
  const auto error = static_cast<int>(
      SystemCall(SYS_pipe2, AddressOf(ends), O_CLOEXEC | O_NONBLOCK));
  return Note(error ? error : ends[0]) >= 0 && Note(ends[1]) >= 0;
}

bool TakeShortage() {
  const bool result = has_lacked;
  has_lacked = false;
  return result;
}

void CloseScanDescriptor(int descriptor) {
  internal_close(descriptor);
  for (OpenFile &file : open_files) {
    if (file.descriptor == descriptor)
      file.identity = 0;
  }
}

void CloseInheritedScanDescriptors() {
  for (OpenFile &file : open_files) {
    if (file.identity && file.identity == IdentifyFile(file.descriptor))
      internal_close(file.descriptor);
    file.identity = 0;
  }
}

}  // namespace __hardened
