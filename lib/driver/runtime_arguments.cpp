// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the flag adds to a compilation and to a link. The choice of runtime
// follows clang's for -fsanitize=scudo.

#include "runtime_arguments.h"

#include "archives.h"
#include "installation.h"
#include "target.h"

namespace __hardened {
namespace {

namespace fs = std::filesystem;

#if defined(__GLIBC__) && __GLIBC__ == 2 && __GLIBC_MINOR__ < 34
constexpr bool kHasOwnLibpthread = true;
#else
constexpr bool kHasOwnLibpthread = false;
#endif

void AddCompileArguments(Arguments &arguments) {
  arguments.emplace_back("-D__SANITIZE_HARDENED_HEAP__=1");
  // Without this, operator delete is not told the size that it should check.
  arguments.emplace_back("-fsized-deallocation");
  // Under the prefix /usr, -isystem would move /usr/include ahead of the C++
  // library's headers and break their #include_next.
  arguments.emplace_back("-idirafter");
  arguments.push_back(IncludeDirectory());
}

Arguments LinkSharedRuntime(const CommandLine &line, const fs::path &folder) {
  // The heap must be there even if only the program's libraries allocate.
  Arguments linker = {"--push-state", "--no-as-needed",
                      RuntimeFile(folder, kSharedRuntime), "--pop-state"};
  if (line.add_run_path) {
    RequireLoadable(folder, "search");
    Append(linker, {"-rpath", folder});
  }
  return linker;
}

Arguments LinkStaticRuntime(const CommandLine &line, const fs::path &folder) {
  // Link it whole, even if the program itself never calls malloc.
  Arguments linker = {"--whole-archive", RuntimeFile(folder, kStaticRuntime)};
  if (line.link_cxx_runtime.value_or(line.language == Language::kCxx))
    linker.push_back(RuntimeFile(folder, kStaticCxxRuntime));
  linker.emplace_back("--no-whole-archive");
  // Shared libraries, those loaded later too, bind to the executable's heap.
  if (!line.static_executable)
    linker.push_back("--dynamic-list=" +
                     RuntimeFile(folder, kExportList).string());
  return linker;
}

Arguments LinkerArguments(const CommandLine &line) {
  if (!line.has_input || !line.link_runtime)
    return {};
  // A target without a runtime is refused at its first compilation.
  const fs::path folder = RuntimeDirectory(line);
  if (!line.has_linker_input || line.skips_final_link)
    return {};
  if (line.shared_runtime)
    return LinkSharedRuntime(line, folder);
  // A library uses the heap of its executable.
  return line.shared_library ? Arguments() : LinkStaticRuntime(line, folder);
}

}  // namespace

Arguments WithRuntime(const CommandLine &line) {
  line.sanitizers.RejectConflicts();
  Arguments first, last;
  AddCompileArguments(first);
  if (line.sanitizers.Has(kAllocToken))
    Append(first, line.tokens.CompileArguments());
  const Arguments linker = LinkerArguments(line);
  // The shared runtime has to precede every other library in the loader's list.
  const bool links_last =
      !linker.empty() && !line.ends_in_files && !line.shared_runtime &&
      ArchivesComeFirst(line, RuntimeDirectory(line) / kExportList);
  // -Wl, would split a path at its commas.
  for (const std::string &argument : linker)
    Append(links_last ? last : first, {"-Xlinker", argument});
  // libpthread and libdl are part of libc from glibc 2.34 on. Before that,
  // libpthread has a read and a send of its own, which must not hide those of
  // the program's libraries.
  if (!linker.empty() && !line.shared_runtime && line.default_libraries)
    Append(kHasOwnLibpthread && !line.ends_in_files ? last : first,
           {"-Xlinker", "-lpthread", "-Xlinker", "-ldl"});
  // A link or an assembly has no use for some of our arguments, and -Werror
  // must not blame the user for that.
  Arguments arguments = {"--start-no-unused-arguments"};
  Append(arguments, first);
  arguments.emplace_back("--end-no-unused-arguments");
  Append(arguments, line.arguments);
  Append(arguments, last);
  return arguments;
}

}  // namespace __hardened
