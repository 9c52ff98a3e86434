// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Spells out -fsanitize=hardened-heap in options that stock clang knows.

#ifndef HARDENED_DRIVER_RUNTIME_ARGUMENTS_H_
#define HARDENED_DRIVER_RUNTIME_ARGUMENTS_H_

#include "command_line.h"

namespace __hardened {

// These go before the user's arguments. There the user's own options override
// them, and the linker meets our malloc before that of any library.
Arguments RuntimeArguments(const CommandLine &line);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_RUNTIME_ARGUMENTS_H_
