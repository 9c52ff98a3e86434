// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Error messages, the environment and exec, for both commands.

#include "process.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace __hardened {

std::string CommandName() { return program_invocation_short_name; }

void Fail(const std::string &message, Failure status) {
  std::fprintf(stderr, "%s: error: %s\n", CommandName().c_str(),
               message.c_str());
  std::exit(static_cast<int>(status));
}

Arguments ArgumentsOfMain(int argc, char **argv) {
  return argc > 0 ? Arguments(argv + 1, argv + argc) : Arguments();
}

std::string GetVariable(const char *name) {
  const char *value = std::getenv(name);
  return value ? value : "";
}

void SetVariable(const char *name, const std::string &value) {
  if (setenv(name, value.c_str(), /*replace=*/1) != 0)
    Fail(std::string("cannot set ") + name + ": " + std::strerror(errno));
}

std::vector<std::string> Split(std::string_view list, char separator) {
  std::vector<std::string> items;
  for (;;) {
    const size_t end = list.find(separator);
    items.emplace_back(list.substr(0, end));
    if (end == std::string_view::npos)
      return items;
    list.remove_prefix(end + 1);
  }
}

void Execute(std::string program, Arguments arguments) {
  std::vector<char *> argv = {program.data()};
  for (std::string &argument : arguments)
    argv.push_back(argument.data());
  argv.push_back(nullptr);
  execvp(program.c_str(), argv.data());
  const int error = errno;
  Fail("cannot run '" + program + "': " + std::strerror(error),
       error == ENOENT ? Failure::kNotFound : Failure::kCannotRun);
}

}  // namespace __hardened
