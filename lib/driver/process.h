// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the commands need from the operating system: error messages, the
// environment, and replacing this process with another program.

#ifndef HARDENED_DRIVER_PROCESS_H_
#define HARDENED_DRIVER_PROCESS_H_

#include <string>
#include <string_view>
#include <vector>

namespace __hardened {

using Arguments = std::vector<std::string>;

// The statuses of env(1), so that a caller can tell our failures from those of
// the program that we start. A refused command line gets clang's status.
enum class Failure {
  kCommandLine = 1,
  kOurs = 125,
  kCannotRun = 126,
  kNotFound = 127
};

// The name that this command was started under, without its directory.
std::string CommandName();

// Prints "COMMAND: error: MESSAGE" and exits.
[[noreturn]] void Fail(const std::string &message,
                       Failure status = Failure::kOurs);

// The arguments of main, without the command's own name.
Arguments ArgumentsOfMain(int argc, char **argv);

// The empty string if the variable is not set.
std::string GetVariable(const char *name);
void SetVariable(const char *name, const std::string &value);

inline void Append(Arguments &arguments, const Arguments &more) {
  arguments.insert(arguments.end(), more.begin(), more.end());
}

inline bool StartsWith(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}

// Keeps empty items, so there is always at least one.
std::vector<std::string> Split(std::string_view list, char separator);

// Becomes `program`, which is looked up on PATH unless it holds a slash. Its
// output, exit status and signals thus reach our caller untouched.
[[noreturn]] void Execute(std::string program, Arguments arguments);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_PROCESS_H_
