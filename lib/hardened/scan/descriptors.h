// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The descriptors that a scan has open. A fork may hand them to a child, which
// must not keep a view of its parent. One thread scans at a time.

#pragma once

#include "platform/common.h"

namespace __hardened {

// Opens a file of this process in /proc, or returns minus the error number.
// `of_thread` still works when the first thread has exited.
int OpenInProc(const char *name, bool of_thread);
bool OpenScanPipe(int ends[2]);
// Whether OpenInProc or OpenScanPipe has failed since the last call, for lack
// of descriptors or of memory.
bool TakeShortage();
void CloseScanDescriptor(int descriptor);

// For the child's fork handler. It misses a descriptor that was just being
// opened or closed, which then stays open until exec.
void CloseInheritedScanDescriptors();

}  // namespace __hardened
