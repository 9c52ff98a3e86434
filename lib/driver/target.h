// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells which of the installed runtimes fits a target.

#ifndef HARDENED_DRIVER_TARGET_H_
#define HARDENED_DRIVER_TARGET_H_

#include <filesystem>

#include "command_line.h"

namespace __hardened {

// The folder of the runtime for the command line's target: LibraryDirectory()
// for the native one, or else lib/hardened-heap/TRIPLE/. Fails as clang does if
// there is none.
std::filesystem::path RuntimeDirectory(const CommandLine &line);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_TARGET_H_
