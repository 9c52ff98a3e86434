// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the flag adds to a compilation and to a link.

#include "runtime_arguments.h"

#include "installation.h"

namespace __hardened {
namespace {

void AddCompileArguments(Arguments &arguments) {
  arguments.emplace_back("-D__SANITIZE_HARDENED_HEAP__=1");
  // Without it operator delete is not told the size that it should check.
  arguments.emplace_back("-fsized-deallocation");
  // Under the prefix /usr, -isystem would move /usr/include ahead of the C++
  // library's headers and break their #include_next.
  arguments.emplace_back("-idirafter");
  arguments.push_back(IncludeDirectory());
}

void AddLinkArguments(Language language, Arguments &arguments) {
  // -Wl, would split a path at its commas.
  const auto to_linker = [&arguments](const std::string &argument) {
    arguments.insert(arguments.end(), {"-Xlinker", argument});
  };
  // The heap must be there even if only the program's libraries allocate.
  to_linker("--whole-archive");
  to_linker(RuntimeFile(kStaticRuntime));
  if (language == Language::kCxx)
    to_linker(RuntimeFile(kStaticCxxRuntime));
  to_linker("--no-whole-archive");
  // Shared libraries, those loaded later too, bind to the executable's heap.
  to_linker("--dynamic-list=" + RuntimeFile(kExportList).string());
  // Both are part of libc from glibc 2.34 on.
  to_linker("-lpthread");
  to_linker("-ldl");
}

}  // namespace

Arguments RuntimeArguments(const CommandLine &line) {
  // A link or an assembly has no use for some of these, and -Werror must not
  // blame the user for that.
  Arguments arguments = {"--start-no-unused-arguments"};
  AddCompileArguments(arguments);
  if (line.LinksExecutable())
    AddLinkArguments(line.language, arguments);
  arguments.emplace_back("--end-no-unused-arguments");
  return arguments;
}

}  // namespace __hardened
