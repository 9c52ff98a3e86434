// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The search for the real compiler. It must never end at this program, which
// is itself called clang and is usually first on PATH.

#include "real_compiler.h"

#include <unistd.h>

#include <cstdlib>

#include "installation.h"

namespace __hardened {
namespace {

namespace fs = std::filesystem;

// The name covers the driver of another installation: two of them on PATH would
// otherwise start each other for ever.
bool IsThisProgram(const fs::path &file) {
  std::error_code error;
  return fs::equivalent(file, OwnFile(), error) ||
         fs::canonical(file, error).filename() == "hardened-clang";
}

bool IsExecutable(const fs::path &file) {
  std::error_code error;
  return fs::is_regular_file(file, error) && access(file.c_str(), X_OK) == 0;
}

// The empty string if there is no match. The result holds a slash, so that exec
// does not search again.
std::string SearchPath(const std::string &name) {
  // Defaults and empty entries mean what they do to execvp.
  const char *path = std::getenv("PATH");
  for (const std::string &entry : Split(path ? path : "/bin:/usr/bin", ':')) {
    const fs::path file = fs::path(entry.empty() ? "." : entry) / name;
    if (IsExecutable(file) && !IsThisProgram(file))
      return file;
  }
  return "";
}

std::string FindNamedCompiler(const std::string &name) {
  const std::string setting = "HARDENED_CLANG is '" + name + "', which is ";
  if (name.find('/') == std::string::npos) {
    std::string file = SearchPath(name);
    if (file.empty())
      Fail(setting + "not a real compiler on PATH", Failure::kNotFound);
    return file;
  }
  if (!IsExecutable(name))
    Fail(setting + "not an executable file", Failure::kNotFound);
  if (IsThisProgram(name))
    Fail(setting + "this program; it must name the real clang");
  return name;
}

}  // namespace

RealCompiler FindRealCompiler(Language language) {
  const bool cxx = language == Language::kCxx;
  const std::string named = GetVariable("HARDENED_CLANG");
  if (!named.empty()) {
    // One setting serves both languages.
    return {FindNamedCompiler(named),
            cxx ? Arguments{"--driver-mode=g++"} : Arguments{}};
  }
  const std::string name = cxx ? "clang++" : "clang";
  const std::string file = SearchPath(name);
  if (file.empty())
    Fail("no real '" + name + "' on PATH; install it or set HARDENED_CLANG",
         Failure::kNotFound);
  return {file, {}};
}

}  // namespace __hardened
