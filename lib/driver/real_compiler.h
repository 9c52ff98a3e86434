// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Finds the clang that does the work: the one that HARDENED_CLANG names, or
// else the first on PATH that is not this program.

#ifndef HARDENED_DRIVER_REAL_COMPILER_H_
#define HARDENED_DRIVER_REAL_COMPILER_H_

#include "command_line.h"

namespace __hardened {

struct RealCompiler {
  std::string path;
  // What it must be told first, to act as the driver for the language.
  Arguments arguments;
};

// Fails if there is none.
RealCompiler FindRealCompiler(Language language);

// A tool such as llvm-ar, from beside the real compiler or else from PATH.
std::string FindToolOfCompiler(const std::string &name);

// The target of a clang called, say, aarch64-linux-gnu-clang; or else empty.
std::string TargetInName(const RealCompiler &compiler);

// A wrapper such as ccache looks for clang on PATH in its turn, and may start
// us again. This records the wrapper in HARDENED_CLANG_WRAPPERS, so that our
// second search skips it.
void NoteIfWrapper(const RealCompiler &compiler);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_REAL_COMPILER_H_
