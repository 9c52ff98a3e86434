// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The linkage of the functions that programs call.

#pragma once

#include "platform/common.h"

// In the archives, exports are weak, so that a program can define its own. The
// shared library's are not, or Valgrind would overlook them.
#if defined(HARDENED_SHARED)
#define HARDENED_EXPORT __attribute__((visibility("default")))
#define HARDENED_EXPORT_DIRECTIVE ".globl"
#else
#define HARDENED_EXPORT __attribute__((visibility("default"), weak))
#define HARDENED_EXPORT_DIRECTIVE ".weak"
#endif

#define HARDENED_CALL(function)                                    \
  ::__hardened::Call {                                             \
    function, ::__hardened::AddressOf(__builtin_return_address(0)) \
  }
