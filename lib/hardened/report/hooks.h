// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The functions of sanitizer_common that hooks.cpp replaces. The build puts
// this header before each of its sources, which makes its own definitions weak.

#pragma once

// platform/system.cpp has these two for 32-bit x86.
#if defined(__i386__)
#define syscall hardened_system_call
// NOLINTNEXTLINE(bugprone-reserved-identifier): its name with 64-bit files.
#define __NR_newfstatat __NR_fstatat64
namespace __sanitizer {
__attribute__((weak)) bool internal_iserror(__SIZE_TYPE__, int *);
}
#endif

namespace __sanitizer {

#define HARDENED_HOOK __attribute__((weak))
HARDENED_HOOK void RawWrite(const char *);
HARDENED_HOOK void LogMessageOnPrintf(const char *);
HARDENED_HOOK bool ColorizeReports();
HARDENED_HOOK const char *GetProcessName();
HARDENED_HOOK void *MmapOrDie(__SIZE_TYPE__, const char *, bool);
HARDENED_HOOK void UnmapOrDie(void *, __SIZE_TYPE__ HARDENED_UNMAP_FLAG);
HARDENED_HOOK void ReportMmapFailureAndDie(__SIZE_TYPE__, const char *,
                                           const char *, int, bool);

}  // namespace __sanitizer
