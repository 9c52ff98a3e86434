// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Finds the runtime and the headers. Every path is derived from the running
// executable's own place in bin/, so a build tree or an installation can be
// moved.

#ifndef HARDENED_DRIVER_INSTALLATION_H_
#define HARDENED_DRIVER_INSTALLATION_H_

#include <filesystem>
#include <string>

namespace __hardened {

inline constexpr char kSharedRuntime[] = "libclang_rt.hardened_heap.so";
inline constexpr char kStaticRuntime[] = "libclang_rt.hardened_heap.a";
inline constexpr char kStaticCxxRuntime[] = "libclang_rt.hardened_heap_cxx.a";
// The symbols of both archives that an executable must export.
inline constexpr char kExportList[] = "libclang_rt.hardened_heap.a.syms";

inline constexpr char k32BitTriple[] = "i686-linux-gnu";

// The running executable, with symbolic links resolved.
std::filesystem::path OwnFile();

std::filesystem::path IncludeDirectory();
std::filesystem::path LibraryDirectory();
// Holds a folder with the runtime for each target of cross links.
std::filesystem::path OtherTargetsDirectory();

// The folder of the runtime for 32-bit x86 beside a 64-bit one, or the empty
// path if that is not installed.
std::filesystem::path SecondRuntimeDirectory();

// One of the files named above. Fails if it cannot be read.
std::filesystem::path RuntimeFile(const std::filesystem::path &folder,
                                  const char *name);

// Fails if `path` holds `text`, which the loader would misread. `action` is the
// verb for the message, such as "preload".
void RejectInPath(const std::string &path, const char *text,
                  const char *action);

// Fails unless `path` can be an entry in the loader's lists.
void RequireLoadable(const std::string &path, const char *action);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_INSTALLATION_H_
