// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Recognises the programs that the loader will not preload the runtime into.

#include <elf.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <iterator>

#include "../hardened/inspect/status_record.h"
#include "installation.h"
#include "process.h"
#include "status.h"

namespace __hardened {
namespace {

std::string FindOnPath(const std::string &program) {
  if (program.find('/') != std::string::npos)
    return program;
  const char *search = std::getenv("PATH");
  for (const std::string &folder :
       Split(search ? search : "/bin:/usr/bin", ':')) {
    std::string path = (folder.empty() ? "." : folder) + "/" + program;
    struct stat status = {};
    if (stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) &&
        access(path.c_str(), X_OK) == 0)
      return path;
  }
  return "";
}

template <typename T>
T ReadAt(std::ifstream &file, uint64_t offset) {
  T value = {};
  file.clear();
  file.seekg(static_cast<std::streamoff>(offset));
  file.read(reinterpret_cast<char *>(&value), sizeof(value));
  return value;
}

// The loader itself has no interpreter either, but it has a SONAME.
template <typename Header, typename Segment, typename Entry>
bool IsStatic(std::ifstream &file) {
  const auto header = ReadAt<Header>(file, 0);
  for (uint64_t i = 0; i < header.e_phnum; ++i) {
    const auto segment =
        ReadAt<Segment>(file, header.e_phoff + i * sizeof(Segment));
    if (segment.p_type == PT_INTERP)
      return false;
    for (uint64_t at = 0;
         segment.p_type == PT_DYNAMIC && at < segment.p_filesz && file;
         at += sizeof(Entry)) {
      if (ReadAt<Entry>(file, segment.p_offset + at).d_tag == DT_SONAME)
        return false;
    }
  }
  return true;
}

bool Holds(std::ifstream &file, const std::string &magic) {
  file.clear();
  file.seekg(0);
  std::string piece(1 << 20, '\0');
  while (file.read(piece.data(), static_cast<std::streamsize>(piece.size()))
             .gcount()) {
    if (piece.find(magic) < static_cast<size_t>(file.gcount()))
      return true;
    // The text may straddle two pieces. After the last piece this has no
    // effect.
    file.seekg(-static_cast<std::streamoff>(magic.size()), std::ios::cur);
  }
  return false;
}

bool IsSetId(const std::string &path, const struct stat &status) {
  constexpr mode_t kSetGroup = S_ISGID | S_IXGRP;
  return (status.st_mode & S_ISUID) ||
         (status.st_mode & kSetGroup) == kSetGroup ||
         (getuid() != 0 &&
          getxattr(path.c_str(), "security.capability", nullptr, 0) > 0);
}

std::string Examine(const std::string &path, int scripts_left) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode))
    return "";
  std::ifstream file(path, std::ios::binary);
  const auto header = ReadAt<Elf64_Ehdr>(file, 0);
  if (std::memcmp(header.e_ident, "#!", 2) == 0) {
    file.clear();
    std::string interpreter;
    file.seekg(2).width(256);
    return scripts_left && file >> interpreter
               ? Examine(interpreter, scripts_left - 1)
               : "";
  }
  const bool is_elf = std::memcmp(header.e_ident, ELFMAG, SELFMAG) == 0;
  const bool is_narrow = is_elf && header.e_ident[EI_CLASS] == ELFCLASS32;
  const bool has_runtime =
      sizeof(void *) == 4 ||
      (header.e_machine == EM_386 && !SecondRuntimeDirectory().empty());
  const bool is_static =
      is_narrow ? IsStatic<Elf32_Ehdr, Elf32_Phdr, Elf32_Dyn>(file)
                : is_elf && IsStatic<Elf64_Ehdr, Elf64_Phdr, Elf64_Dyn>(file);
  const char *kind = is_narrow && !has_runtime ? "a 32-bit program"
                     : is_static               ? "a static program"
                     : IsSetId(path, status)   ? "a set-id program"
                                               : nullptr;
  // A program that was built with -fsanitize=hardened-heap needs no preload.
  if (!kind || Holds(file, HARDENED_STATUS_MAGIC) ||
      (IsSetId(path, status) && Holds(file, kSharedRuntime)))
    return "";
  return "'" + path + "' is " + kind + ", so a preload does not protect it" +
         (IsSetId(path, status) ? " when it gains privilege" : "");
}

}  // namespace

std::string WhyPreloadFails(const std::string &program) {
  constexpr int kMostScripts = 4;  // As in the kernel.
  return Examine(FindOnPath(program), kMostScripts);
}

}  // namespace __hardened
