// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "interpose/replacement.h"

#include "flags/options.h"
#include "platform/atomic.h"
#include "platform/libc.h"

namespace __hardened {

// Until start-up, the operators keep off the fast path.
HARDENED_FROZEN Replacements replaced = {false, false, true, false, false};

HARDENED_COLD bool IsReplaced(uptr resolved, uptr ours) {
  return resolved != ours && !ProgramHasStubAt(resolved);
}

HARDENED_COLD void FindReplacements(bool passes_on) {
  replaced = FindCReplacements();
  if (passes_on)
    replaced.malloc_or_free = replaced.under_operators = true;
  if (AnyOperatorIsReplaced && AnyOperatorIsReplaced())
    replaced.under_operators = replaced.any_operator = true;
}

void RedirectLibraries() {
  static Atomic<bool> done;
  if (done.Load() || done.Exchange(true))
    return;
  // A program's own functions may reach the libraries' by these very symbols.
  if (!options().redirect_libc || replaced.malloc_or_free || replaced.realloc)
    return;
  RedirectCFunctions();
  if (RedirectOperators && !replaced.under_operators)
    RedirectOperators();
}

}  // namespace __hardened
