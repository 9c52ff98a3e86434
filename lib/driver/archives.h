// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Looks into the static archives that a command line names. The linker takes
// no member for a name that is already defined, so the runtime must come after
// an archive that has the program's own `read` or `strlcpy`.

#ifndef HARDENED_DRIVER_ARCHIVES_H_
#define HARDENED_DRIVER_ARCHIVES_H_

#include <filesystem>

#include "command_line.h"

namespace __hardened {

// Whether an archive defines a name in `export_list`. False also if an archive
// has, or might have, its own malloc or operator new, which must not replace
// ours.
bool ArchivesComeFirst(const CommandLine &line,
                       const std::filesystem::path &export_list);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_ARCHIVES_H_
