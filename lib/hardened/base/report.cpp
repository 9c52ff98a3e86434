// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "base/report.h"

#include "base/stack_trace.h"
#include "base/termination.h"

namespace __hardened {

ErrorReport::ErrorReport(const char *kind, uptr address) : kind_(kind) {
  BecomeReporter();
  Headline("ERROR", "%s", kind);
  if (address)
    Print(" on address 0x%zx", address);
  Print("\n");
}

void ErrorReport::Finish(uptr pc) {
  Flush();  // Unwinding a smashed stack may crash.
  constexpr u32 kDepth = 64;
  BufferedStackTrace stack;
  CaptureStack(pc, kDepth, &stack);
  PrintStack(this, stack);
  Print("SUMMARY: HardenedHeap: %s\n", kind_);
  Flush();
  Terminate();
}

}  // namespace __hardened
