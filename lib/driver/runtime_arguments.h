// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Spells out -fsanitize=hardened-heap in options that stock clang knows.

#ifndef HARDENED_DRIVER_RUNTIME_ARGUMENTS_H_
#define HARDENED_DRIVER_RUNTIME_ARGUMENTS_H_

#include "command_line.h"

namespace __hardened {

// The user's arguments and ours. Ours go first, so that the user's own options
// override them, and the linker meets our malloc before that of any library.
// archives.h has the exception.
Arguments WithRuntime(const CommandLine &line);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_RUNTIME_ARGUMENTS_H_
