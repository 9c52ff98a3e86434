// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Whether this heap serves the program's malloc, and with which defences.

#pragma once

#include "platform/common.h"

namespace __hardened {

// Part of start-up. `why_not_active` may be null.
void PublishStatus(const char *why_not_active);

// Null if the heap serves the program's malloc.
const char *WhyNotActive();

// Calls visit(name, value) for each defence, as it is in force on this machine.
// There is none if the heap is not active.
using DefenceVisitor = void (*)(const char *name, const char *value,
                                void *context);
void ForEachDefence(DefenceVisitor visit, void *context);

// Prints to the caller's ScopedLog.
void PrintDefences();

}  // namespace __hardened
