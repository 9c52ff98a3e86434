// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The search for the real compiler. It must never end at this program, which
// is itself called clang and is usually first on PATH.

#include "real_compiler.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

#include "installation.h"

namespace __hardened {
namespace {

namespace fs = std::filesystem;

constexpr char kWrappersVariable[] = "HARDENED_CLANG_WRAPPERS";

// Identifies a file, through any link, as "[device:inode]". The brackets keep
// one mark from matching a part of another.
std::string Mark(const fs::path &file) {
  struct stat status = {};
  stat(file.c_str(), &status);
  return "[" + std::to_string(status.st_dev) + ":" +
         std::to_string(status.st_ino) + "]";
}

bool LedBackHere(const fs::path &file) {
  const std::string wrappers = GetVariable(kWrappersVariable);
  return !wrappers.empty() && wrappers.find(Mark(file)) != std::string::npos;
}

// A binary that is still called clang once links are resolved.
bool IsClangItself(const fs::path &file) {
  std::error_code error;
  if (!StartsWith(fs::canonical(file, error).filename().native(), "clang"))
    return false;
  const int descriptor = open(file.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    return false;
  char magic[4];
  const bool elf = read(descriptor, magic, sizeof(magic)) == sizeof(magic) &&
                   std::string_view(magic, sizeof(magic)) == "\177ELF";
  close(descriptor);
  return elf;
}

// The test by name catches the driver of another installation: two of them on
// PATH would otherwise start each other for ever.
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
    if (IsExecutable(file) && !IsThisProgram(file) && !LedBackHere(file))
      return file;
  }
  return "";
}

// The empty string if `name` is a wrapper that has started this program again.
std::string FindNamedCompiler(const std::string &name) {
  const std::string setting = "HARDENED_CLANG is '" + name + "', which is ";
  if (name.find('/') == std::string::npos) {
    std::string file = SearchPath(name);
    if (file.empty() && GetVariable(kWrappersVariable).empty())
      Fail(setting + "not a real compiler on PATH", Failure::kNotFound);
    return file;
  }
  if (!IsExecutable(name))
    Fail(setting + "not an executable file", Failure::kNotFound);
  if (IsThisProgram(name))
    Fail(setting + "this program; it must name the real clang");
  return LedBackHere(name) ? "" : name;
}

}  // namespace

RealCompiler FindRealCompiler(Language language) {
  const bool cxx = language == Language::kCxx;
  const std::string named = GetVariable("HARDENED_CLANG");
  const std::string chosen = named.empty() ? "" : FindNamedCompiler(named);
  // One setting serves both languages.
  if (!chosen.empty())
    return {chosen, cxx ? Arguments{"--driver-mode=g++"} : Arguments{}};
  const std::string name = cxx ? "clang++" : "clang";
  const std::string file = SearchPath(name);
  if (file.empty())
    Fail("no real '" + name + "' on PATH; install it or set HARDENED_CLANG",
         Failure::kNotFound);
  return {file, {}};
}

std::string FindToolOfCompiler(const std::string &name) {
  std::error_code error;
  const fs::path compiler =
      fs::canonical(FindRealCompiler(Language::kC).path, error);
  const fs::path beside = compiler.parent_path() / name;
  return !error && IsExecutable(beside) ? beside.string() : name;
}

std::string TargetInName(const RealCompiler &compiler) {
  const std::string name = fs::path(compiler.path).filename();
  const size_t end = name.rfind("-clang");
  return end != std::string::npos && name.find("-linux") < end
             ? name.substr(0, end)
             : "";
}

void NoteIfWrapper(const RealCompiler &compiler) {
  if (!IsClangItself(compiler.path))
    SetVariable(kWrappersVariable,
                GetVariable(kWrappersVariable) + Mark(compiler.path));
}

}  // namespace __hardened
