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

static void Append(Arguments &arguments, const Arguments &more) {
  arguments.insert(arguments.end(), more.begin(), more.end());
}

int main(int argc, char **argv) {
  const Language language = CommandName().find("++") == std::string::npos
                                ? Language::kC
                                : Language::kCxx;
  const CommandLine line =
      ParseCommandLine(ArgumentsOfMain(argc, argv), language);
  RealCompiler compiler = FindRealCompiler(language);
  if (line.hardened)
    Append(compiler.arguments, RuntimeArguments(line));
  Append(compiler.arguments, line.arguments);
  Execute(compiler.path, compiler.arguments);
}
