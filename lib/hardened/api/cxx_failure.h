// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What operator new does when memory is short needs the program's C++ library.
// The static archive is linked with one. The shared library must not bring one
// into a C program, so it looks for it when the moment comes.

#pragma once

#include "platform/common.h"

namespace __hardened {

// `pc` is in the code that called operator new.

bool HasNewHandler(uptr pc);

// Returns false if there is no new-handler. The handler may throw.
bool CallNewHandler(uptr pc);

// Returns only if there is no C++ library to throw with.
void ThrowBadAlloc(uptr pc);

// Part of start-up, in a program that has an operator of its own.
void PrepareToCatch();

// Calls the plain or the aligned operator new, by `alignment`, and turns an
// exception into null.
void *NewCatchingExceptions(uptr size, uptr alignment, bool array);

}  // namespace __hardened
