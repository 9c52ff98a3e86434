// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "interpose/routes.h"

#include "flags/options.h"
#include "platform/bytes.h"
#include "platform/symbol_table.h"

namespace __hardened {

HARDENED_COLD void SetRoutes(const char *names, const Route *routes,
                             uptr count) {
  uptr next[kMostRoutes], libcs[kMostRoutes];
  Zero(AddressOf(next), sizeof(next));
  Zero(AddressOf(libcs), sizeof(libcs));
  FindNextDefinitions(names, next);
  FindLibcDefinitions(names, libcs);
  bool has_detours = false;
  for (uptr i = 0; i < count; ++i) {
    const bool is_detour = next[i] && next[i] != libcs[i];
    if (routes[i].libcs)
      *routes[i].libcs = libcs[i];
    *routes[i].detour = is_detour ? next[i] : 0;
    has_detours |= is_detour;
    next[i] = is_detour ? reinterpret_cast<uptr>(routes[i].ours) : 0;
  }
  if (has_detours && options().redirect_libc)
    RedirectSymbols(kLibcNames, names, next);
}

}  // namespace __hardened
