// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Reads a clang command line just far enough to take our flag out of it and to
// tell what is being built. Everything else is the real compiler's to judge.

#ifndef HARDENED_DRIVER_COMMAND_LINE_H_
#define HARDENED_DRIVER_COMMAND_LINE_H_

#include "process.h"

namespace __hardened {

enum class Language { kC, kCxx };

struct CommandLine {
  // The user's arguments in their order, less the name of our sanitizer.
  Arguments arguments;
  // Whether the last word on hardened-heap turned it on.
  bool hardened = false;
  // Which of clang and clang++ this is, not the language of any one input.
  Language language = Language::kC;
  bool has_input = false;
  bool stops_before_linking = false;
  // A shared library or a relocatable object: part of some other executable.
  bool links_a_part = false;

  bool LinksExecutable() const {
    return has_input && !stops_before_linking && !links_a_part;
  }
};

// `language` is what the command's name implies.
CommandLine ParseCommandLine(const Arguments &arguments, Language language);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_COMMAND_LINE_H_
