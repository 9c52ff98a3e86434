// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// One pass over clang's arguments, driven by tables of the options that matter
// to us.

#include "command_line.h"

#include <algorithm>
#include <iterator>

namespace __hardened {
namespace {

constexpr std::string_view kSanitizerName = "hardened-heap";
constexpr std::string_view kEnable = "-fsanitize=";
constexpr std::string_view kDisable = "-fno-sanitize=";

// clang-format off
constexpr std::string_view kStopsBeforeLinking[] = {
    "-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "--analyze", "--assemble",
    "--compile", "--precompile", "--preprocess"};

constexpr std::string_view kLinksAPart[] = {"-shared", "--shared", "-r"};

// The argument after one of these is neither an option nor an input.
constexpr std::string_view kTakesValue[] = {
    "-o", "-x", "-B", "-D", "-I", "-L", "-T", "-U", "-e", "-l", "-u", "-z",
    "-MF", "-MJ", "-MQ", "-MT",
    "-idirafter", "-imacros", "-include", "-include-pch", "-iprefix", "-iquote",
    "-isysroot", "-isystem",
    "-Xanalyzer", "-Xassembler", "-Xclang", "-Xlinker", "-Xpreprocessor",
    "-mllvm", "-target", "--config", "--output", "--param", "--sysroot"};
// clang-format on

template <size_t kCount>
bool IsOneOf(std::string_view argument,
             const std::string_view (&table)[kCount]) {
  return std::find(std::begin(table), std::end(table), argument) !=
         std::end(table);
}

bool StartsWith(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}

// As in clang, a library or a linker argument alone is reason enough to link.
bool IsInput(std::string_view argument) {
  return !StartsWith(argument, "-") || argument == "-" ||
         StartsWith(argument, "-l") || StartsWith(argument, "-Wl,") ||
         argument == "-Xlinker";
}

// Passes on the rest of the list, if there is any. `option` is kEnable or
// kDisable.
void ReadSanitizerList(std::string_view option, std::string_view argument,
                       CommandLine &line) {
  std::string rest;
  for (const std::string &name : Split(argument.substr(option.size()), ',')) {
    if (name == kSanitizerName) {
      line.hardened = option == kEnable;
      continue;
    }
    if (name == "all" && option == kDisable)
      line.hardened = false;
    rest.append(rest.empty() ? option : ",").append(name);
  }
  if (!rest.empty())
    line.arguments.push_back(rest);
}

void ReadArgument(const std::string &argument, CommandLine &line) {
  for (const std::string_view option : {kEnable, kDisable}) {
    if (StartsWith(argument, option))
      return ReadSanitizerList(option, argument, line);
  }
  if (StartsWith(argument, "--driver-mode="))
    line.language =
        argument == "--driver-mode=g++" ? Language::kCxx : Language::kC;
  line.has_input |= IsInput(argument);
  line.stops_before_linking |= IsOneOf(argument, kStopsBeforeLinking);
  line.links_a_part |= IsOneOf(argument, kLinksAPart);
  line.arguments.push_back(argument);
}

}  // namespace

CommandLine ParseCommandLine(const Arguments &arguments, Language language) {
  CommandLine line;
  line.language = language;
  auto next = arguments.begin();
  while (next != arguments.end() && *next != "--") {
    const std::string &argument = *next++;
    ReadArgument(argument, line);
    if (IsOneOf(argument, kTakesValue) && next != arguments.end())
      line.arguments.push_back(*next++);
  }
  // Whatever follows "--" is a file.
  line.has_input |= arguments.end() - next > 1;
  line.arguments.insert(line.arguments.end(), next, arguments.end());
  return line;
}

}  // namespace __hardened
