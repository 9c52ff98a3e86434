// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "archives.h"

#include <fstream>
#include <set>

namespace __hardened {
namespace {

namespace fs = std::filesystem;

// The symbols in the index of an archive, and none for any other file. The
// index is the first member: a big-endian count, as many offsets, and the
// names.
Arguments ReadIndex(const fs::path &archive) {
  constexpr size_t kHeaderSize = 68, kNameAt = 8, kSizeAt = 56;
  std::error_code error;
  const uintmax_t file_size = fs::file_size(archive, error);
  if (error)
    return {};
  std::ifstream file(archive, std::ios::binary);
  std::string header(kHeaderSize, '\0');
  file.read(header.data(), kHeaderSize);
  const size_t width = StartsWith(header.substr(kNameAt), "/SYM64/") ? 8 : 4;
  const uintmax_t size = std::strtoull(header.c_str() + kSizeAt, nullptr, 10);
  if (!StartsWith(header, "!<") || header[kNameAt] != '/' || size < width ||
      size > file_size)
    return {};
  std::string index(size, '\0');
  file.read(index.data(), static_cast<std::streamsize>(size));
  uint64_t count = 0;
  for (size_t i = 0; i < width; ++i)
    count = count << 8 | static_cast<unsigned char>(index[i]);
  return count < size / width ? Split(index.substr((count + 1) * width), '\0')
                              : Arguments();
}

// The archive that -l`name` may stand for in a folder of -L, or nothing.
fs::path FindArchive(const CommandLine &line, const std::string &name) {
  for (const fs::path folder : line.library_folders) {
    fs::path file =
        folder / (StartsWith(name, ":") ? name.substr(1) : "lib" + name + ".a");
    std::error_code ignored;
    if (fs::exists(file, ignored))
      return file;
  }
  return {};
}

}  // namespace

bool ArchivesComeFirst(const CommandLine &line, const fs::path &export_list) {
  Arguments archives = line.archives;
  for (const std::string &name : line.libraries) {
    archives.push_back(FindArchive(line, name));
    // A static link takes this library from the system's folders. We do not
    // search those, so the archive might hold a malloc.
    if (line.static_executable && archives.back().empty() && name != "m" &&
        name != "pthread" && name != "dl" && name != "rt")
      return false;
  }
  std::set<std::string> exported;
  std::ifstream list(export_list);
  for (std::string word; !archives.empty() && list >> word;)
    exported.insert(word.substr(0, word.find(';')));
  bool has_own_function = false;
  for (const std::string &archive : archives) {
    for (const std::string &symbol : ReadIndex(archive)) {
      if (symbol == "malloc" || symbol == "_Znwm" || symbol == "_Znwj")
        return false;
      has_own_function |= exported.count(symbol) != 0;
    }
  }
  return has_own_function;
}

}  // namespace __hardened
