// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Changes what a loaded library's dynamic symbols stand for, in this process's
// private copy of its table. Only later look-ups are affected.

#ifndef HARDENED_BASE_SYMBOL_TABLE_H
#define HARDENED_BASE_SYMBOL_TABLE_H

#include "base/common.h"

namespace __hardened {

struct Redirection {
  const char *symbol;
  uptr target;
};

// For each loaded library whose file name starts with `prefix`. Optional: does
// nothing if the system refuses to make the table writable.
void RedirectSymbols(const char *prefix, const Redirection *redirections,
                     uptr count);

}  // namespace __hardened

#endif  // HARDENED_BASE_SYMBOL_TABLE_H
