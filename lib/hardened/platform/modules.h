// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The program and its libraries, read from the loader's list without the
// loader's lock. So a library that is being unloaded can make these fault. They
// are for start-up, for calls from within the loader, and for a dying process.

#pragma once

#include <link.h>

#include "platform/common.h"

namespace __hardened {

// The program, whose `l_next` leads to its libraries. Null if it is static.
const link_map *FirstModule();

// The program or library that holds the runtime.
const link_map *OwnModule();

// Does what dl_iterate_phdr does, also in a static program, but leaves out a
// library that does not start at its base address, or whose program headers are
// not loaded at their offset in the file.
using ModuleVisitor = int (*)(dl_phdr_info *module, size_t size,
                              void *argument);
int WalkModules(ModuleVisitor visit, void *argument);

// Describes one library. Returns false for one that WalkModules leaves out.
bool FindHeaders(const link_map &module, dl_phdr_info *info);

// Calls visit(segment) for each of the module's segments of this type.
template <typename Visitor>
void ForEachSegment(const dl_phdr_info &module, u32 type, Visitor visit) {
  for (uptr i = 0; i < module.dlpi_phnum; ++i) {
    if (module.dlpi_phdr[i].p_type == type)
      visit(module.dlpi_phdr[i]);
  }
}

struct AddressRange {
  uptr begin, size;

  bool Holds(uptr address) const { return address - begin < size; }
};
// The addresses of glibc's loader; empty with any other.
AddressRange FindLoader();

// An upper bound on each thread's TLS for the modules that are loaded now.
uptr StaticTlsSize();

// Stores the writable segments of the program and its libraries, also in a
// static program. Returns how many it stored.
uptr FindDataSegments(AddressRange *segments, uptr capacity);

}  // namespace __hardened
