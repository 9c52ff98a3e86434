// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// hardened-clang: a clang that knows -fsanitize=hardened-heap. Stock clang
// rejects that name, so this program stands in front of it, trades the flag for
// the options that bring in the runtime, and becomes the real compiler. Under a
// name that holds "++" it is clang++.

#include "command_line.h"
#include "process.h"
#include "real_compiler.h"
#include "runtime_arguments.h"

using namespace __hardened;

int main(int argc, char **argv) {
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
