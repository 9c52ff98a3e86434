// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// hardened-clang: a clang that knows -fsanitize=hardened-heap. Stock clang
// rejects that name, so this program stands in front of it, trades the flag for
// the options that bring in the runtime, and becomes the real compiler. Under a
// name that holds "++" it is clang++.
//
// CMake takes "hardened-" for the prefix of a toolchain, and so looks for
// LLVM's archiver under that prefix too. As hardened-llvm-ar or
// hardened-llvm-ranlib, this program becomes that tool.

#include "command_line.h"
#include "process.h"
#include "real_compiler.h"
#include "runtime_arguments.h"

using namespace __hardened;

int main(int argc, char **argv) {
  for (const std::string tool : {"llvm-ar", "llvm-ranlib"}) {
    if (CommandName() == "hardened-" + tool)
      Execute(FindToolOfCompiler(tool), ArgumentsOfMain(argc, argv));
  }
  const Language language = CommandName().find("++") == std::string::npos
                                ? Language::kC
                                : Language::kCxx;
  RealCompiler compiler = FindRealCompiler(language);
  const CommandLine line = ParseCommandLine(ArgumentsOfMain(argc, argv),
                                            language, TargetInName(compiler));
  Append(compiler.arguments, line.sanitizers.Has(kHardenedHeap)
                                 ? WithRuntime(line)
                                 : line.arguments);
  NoteIfWrapper(compiler);
  Execute(compiler.path, compiler.arguments);
}
