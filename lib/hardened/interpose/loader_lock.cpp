// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Keeps a report from waiting for the loader's lock, which another thread may
// hold for ever, or may have held at a fork. The runtime is linked with
// --wrap=dl_iterate_phdr, so its own calls and those of its private unwinder
// come here. The program's calls do not.

#include "platform/modules.h"
#include "report/report.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

extern "C" int __real_dl_iterate_phdr(ModuleVisitor visit, void *argument);

extern "C" HARDENED_HIDDEN int __wrap_dl_iterate_phdr(ModuleVisitor visit,
                                                      void *argument) {
  return (IsReporter() ? WalkModules : __real_dl_iterate_phdr)(visit, argument);
}
