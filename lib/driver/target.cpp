// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Compares target triples by architecture, system and C library. The vendor and
// the spelling make no difference to the runtime.

#include "target.h"

#include <algorithm>

#include "installation.h"

namespace __hardened {
namespace {

namespace fs = std::filesystem;

#ifdef __GLIBC__
constexpr char kNativeTriple[] = HARDENED_PROCESSOR "-linux-gnu";
#else
constexpr char kNativeTriple[] = HARDENED_PROCESSOR "-linux-musl";
#endif

// ARCHITECTURE-linux-LIBRARY. The triple of another system stays as it is.
std::string Normalize(const std::string &triple) {
  const Arguments parts = Split(triple, '-');
  const auto system = std::find(parts.begin() + 1, parts.end(), "linux");
  if (system == parts.end())
    return triple;
  std::string architecture = parts.front();
  if (architecture == "amd64")
    architecture = "x86_64";
  else if (architecture == "arm64")
    architecture = "aarch64";
  else if (architecture.size() == 4 && architecture[0] == 'i' &&
           architecture.substr(2) == "86")
    architecture = "i686";
  else if (architecture == "ppc64le")
    architecture = "powerpc64le";
  return architecture + "-linux-" +
         (system + 1 == parts.end() ? "gnu" : system[1]);
}

}  // namespace

fs::path RuntimeDirectory(const CommandLine &line) {
  const std::string triple = line.target.empty() ? kNativeTriple : line.target;
  std::string wanted = Normalize(triple);
  const std::string error = std::string("unsupported option '-fsanitize=") +
                            kHardenedHeap + "' for target '" + triple + "'";
  if (line.word_size == "-m32" && StartsWith(wanted, "x86_64-"))
    wanted.replace(0, 6, "i686");
  else if (line.word_size == "-m64" && StartsWith(wanted, "i686-"))
    wanted.replace(0, 4, "x86_64");
  else if (!line.word_size.empty() && line.word_size != "-m64" &&
           !(line.word_size == "-m32" && StartsWith(wanted, "i686-")))
    Fail(error + " with '" + line.word_size + "'", Failure::kCommandLine);
  if (wanted == Normalize(kNativeTriple))
    return LibraryDirectory();

  const fs::path others = OtherTargetsDirectory();
  std::error_code failed;
  for (fs::directory_iterator entry(others, failed), end;
       !failed && entry != end; entry.increment(failed)) {
    std::error_code ignored;
    if (Normalize(entry->path().filename()) == wanted &&
        !fs::is_empty(entry->path(), ignored))
      return entry->path();
  }
  Fail(error +
           (line.word_size.empty() ? "" : " with '" + line.word_size + "'") +
           ": no runtime in '" + (others / wanted).string() + "'" +
           (wanted == k32BitTriple
                ? "; install g++-i686-linux-gnu, build HardenedHeap with "
                  "--toolchain cmake/i686-linux-gnu.cmake, and install that "
                  "build into the same prefix"
                : ""),
       Failure::kCommandLine);
}

}  // namespace __hardened
