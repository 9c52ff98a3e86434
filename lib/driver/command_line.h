// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Reads a clang command line just far enough to take our flag out of it and to
// tell what is being built. Everything else is the real compiler's to judge.

#ifndef HARDENED_DRIVER_COMMAND_LINE_H_
#define HARDENED_DRIVER_COMMAND_LINE_H_

#include "alloc_token.h"
#include "process.h"
#include "sanitizer_set.h"

namespace __hardened {

enum class Language { kC, kCxx };

struct CommandLine {
  // The user's arguments in their order, less the name of our sanitizer.
  Arguments arguments;
  SanitizerSet sanitizers;
  TokenSettings tokens;
  // Which of clang and clang++ this is, not the language of any one input.
  Language language = Language::kC;
  // Empty for the native target.
  std::string target;
  // The last of -m16, -m32, -mx32 and -m64, if there is one.
  std::string word_size;

  // Files that end in .a, the values of -l, and those of -L.
  Arguments archives, libraries, library_folders;

  bool has_input = false;
  // False if all inputs are headers, which are only precompiled.
  bool has_linker_input = false;
  bool skips_final_link = false;
  bool shared_library = false;
  bool static_executable = false;
  bool default_libraries = true;
  // After "--", no option can follow.
  bool ends_in_files = false;

  bool link_runtime = true;
  bool shared_runtime = false;
  bool add_run_path = true;
  // If unset, the language decides.
  std::optional<bool> link_cxx_runtime;
};

// `language` and `target` are what the compiler's name implies.
CommandLine ParseCommandLine(const Arguments &arguments, Language language,
                             const std::string &target);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_COMMAND_LINE_H_
