// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A program may define some allocation functions itself. Those that libc and
// the C++ library build on top of others must then go on doing so, or blocks
// would cross from one heap to the other.

#pragma once

#include "platform/common.h"
#include "platform/symbol_table.h"

namespace __hardened {

struct Replacements {
  bool malloc_or_free;
  bool realloc;
  // An operator is replaced, or malloc or free beneath them. The operators then
  // call each other as the standard describes, and end in malloc and free.
  bool under_operators;
  bool any_operator;
  // The symbols are ours, but a tool such as Valgrind diverts the calls.
  bool by_tool;
};

extern HARDENED_HIDDEN Replacements replaced;

// Part of start-up. `passes_on` says that blocks come from the next heap.
void FindReplacements(bool passes_on);

// Whether the symbol of our function at `ours`, which the loader has bound to
// `resolved`, leads to another definition.
bool IsReplaced(uptr resolved, uptr ours);

// Defined in api/, beside the functions. A C program has no operators of ours.
Replacements FindCReplacements();
__attribute__((weak)) HARDENED_HIDDEN bool AnyOperatorIsReplaced();

// A plug-in loaded with RTLD_DEEPBIND looks in libc before it looks in us. So
// libc's own symbols for the allocation functions are made to stand for ours,
// as are the C++ library's. The search order stays as it is.
//
// dlsym reaches the same symbols. The redirection is done once: at start-up if
// a module can get there with RTLD_NEXT, and otherwise when the loader first
// allocates.
void RedirectLibraries();

// Defined in api/, beside the functions.
void RedirectCFunctions();
__attribute__((weak)) HARDENED_HIDDEN void RedirectOperators();

}  // namespace __hardened
