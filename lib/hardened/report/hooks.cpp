// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What sanitizer_common calls to print, to get memory and to die. Its own
// versions follow writable pointers, call libc, or map memory during a report.
// docs/internals.md names the test that each of them fails.

#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/system.h"
#include "report/report.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

// Memory for the strings of the one thread that reports. No more than three are
// alive at a time: the text of a stack frame, its copy while it grows, and
// Printf's buffer.
constexpr uptr kScratchSize = Max(16 * kKiB, kMaxPageSize);
static char scratch[3][kScratchSize];
static bool scratch_in_use[ARRAY_SIZE(scratch)];

namespace __sanitizer {

void RawWrite(const char *text) {
  if (ScopedLog *log = ScopedLog::Current())
    log->Append(text);
  else
    WriteStrayText(text);
}

// ScopedLog sends whole lines to the system's log.
void LogMessageOnPrintf(const char *) {}

bool ColorizeReports() { return ScopedLog::Current()->WantsColor(); }

const char *GetProcessName() { return StripModuleName(ProgramPath()); }

void *MmapOrDie(uptr size, const char *, bool) {
  for (uptr i = 0; IsReporter() && i < ARRAY_SIZE(scratch); ++i) {
    if (size <= kScratchSize && !scratch_in_use[i]) {
      scratch_in_use[i] = true;
      return scratch[i];
    }
  }
  const uptr address = Map(0, size, Access::kReadWrite, Accounting::kPooled);
  if (!address)
    ReportStartUpOutOfMemory();
  return At<void>(address);
}

void UnmapOrDie(void *address, uptr size HARDENED_UNMAP_FLAG) {
  const uptr offset = AddressOf(address) - AddressOf(scratch);
  if (offset < sizeof(scratch))
    scratch_in_use[offset / kScratchSize] = false;
  else if (address && size)
    Unmap(AddressOf(address), size);
}

// The address stays unprinted: it may be that of metadata.
void ReportMmapFailureAndDie(uptr size, const char *, const char *call,
                             error_t error, bool) {
  ErrorReport report("mapping-failed");
  Printf("%s() of %zu bytes failed with error %d (%s)\n", call, size, error,
         DescribeError(error));
  report.Finish(0);
}

void Die() { TerminateAtOnce(); }

// The operands stay unprinted: they may be addresses of metadata.
void CheckFailed(const char *file, int line, const char *condition, u64, u64) {
  BecomeReporter();
  ScopedLog log(ScopedLog::kReport);
  Headline("ERROR");
  Printf("internal check failed at %s:%d: %s\n", StripModuleName(file), line,
         condition);
  log.End();
  Terminate();
}

// sanitizer_common's start-up registers callbacks here. None is ever called.
bool AddDieCallback(DieCallbackType) { return false; }

}  // namespace __sanitizer
