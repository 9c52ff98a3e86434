// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Derives the paths of an installation from the running executable.

#include "installation.h"

#include <sys/auxv.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "process.h"

namespace __hardened {

namespace fs = std::filesystem;

static fs::path FindOwnFile() {
  std::error_code error;
  fs::path file = fs::canonical("/proc/self/exe", error);
  // Build chroots may lack /proc. The path given to exec is still good, since
  // we never change directory.
  if (error)
    file = fs::canonical(reinterpret_cast<const char *>(getauxval(AT_EXECFN)),
                         error);
  if (error)
    Fail("cannot find this command's own file: " + error.message());
  return file;
}

fs::path OwnFile() {
  static const fs::path file = FindOwnFile();
  return file;
}

static fs::path Prefix() { return OwnFile().parent_path().parent_path(); }

fs::path IncludeDirectory() { return Prefix() / "include"; }

fs::path LibraryDirectory() {
  // The same executable serves the build tree, an installation and the .deb. A
  // symbolic link to the runtime does not count, since lib/ always has one.
  const std::string name = std::string(kSharedRuntime) + "." HARDENED_SOVERSION;
  for (const char *folder : {HARDENED_LIBDIR, HARDENED_DEB_LIBDIR}) {
    std::error_code ignored;
    if (fs::is_regular_file(
            fs::symlink_status(Prefix() / folder / name, ignored)))
      return Prefix() / folder;
  }
  return Prefix() / "lib";
}

fs::path OtherTargetsDirectory() { return Prefix() / "lib/hardened-heap"; }

fs::path SecondRuntimeDirectory() {
  const fs::path folder = OtherTargetsDirectory() / k32BitTriple;
  std::error_code ignored;
  return fs::exists(OtherTargetsDirectory() / "preload/i686" / kSharedRuntime,
                    ignored)
             ? folder
             : fs::path();
}

void RejectInPath(const std::string &path, const char *text,
                  const char *action) {
  if (path.find(text) != std::string::npos)
    Fail(std::string("the loader cannot ") + action + " '" + path +
         "', because the path holds '" + text +
         "'; move HardenedHeap to another directory");
}

void RequireLoadable(const std::string &path, const char *action) {
  // The loader splits its lists at colons and expands these names in them, and
  // it has no quoting.
  for (const char *text : {":", "$ORIGIN", "$LIB", "$PLATFORM", "${"})
    RejectInPath(path, text, action);
}

fs::path RuntimeFile(const fs::path &folder, const char *name) {
  fs::path file = folder / name;
  if (access(file.c_str(), R_OK) != 0) {
    const std::string reason = std::strerror(errno);
    Fail("cannot read the runtime file '" + file.string() + "': " + reason);
  }
  return file;
}

}  // namespace __hardened
