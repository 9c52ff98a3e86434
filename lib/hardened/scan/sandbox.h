// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Whether the process's seccomp filters let the scan make its system calls.
// Nothing can be asked safely once a filter is in force, so each filter is
// judged by its code, on its way to the kernel. One that the process inherited
// has let the loader run, and is taken to allow these ordinary calls.

#pragma once

#include "platform/common.h"

namespace __hardened {

void InitSandbox();

// Whether the scan may make no system call but futex.
bool ScanIsConfined();

// Surrounds a call that sets a filter. `program` is the address of its
// sock_fprog, or 0 for seccomp's strict mode.
class ScopedNewFilter {
 public:
  explicit ScopedNewFilter(uptr program);
  ~ScopedNewFilter();
  ScopedNewFilter(const ScopedNewFilter &) = delete;
  void operator=(const ScopedNewFilter &) = delete;

  void WasRefused() { was_refused_ = true; }

 private:
  bool confines_, was_refused_ = false;
};

}  // namespace __hardened
