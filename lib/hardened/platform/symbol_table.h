// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The dynamic tables of the program and its libraries, read without a call to
// the loader: that takes locks, clears dlerror, and may be a sanitizer's
// wrapper. Call these only while no library can be unloaded: at start-up, or
// from within the loader. In a static program they find nothing.

#pragma once

#include "platform/common.h"

namespace __hardened {

// Lists of names are one string, with a zero byte after each name.

// Fills each element of `addresses` that is 0 with what dlsym(RTLD_NEXT) would
// give for its name.
void FindNextDefinitions(const char *names, uptr *addresses);

// The same, but only in libraries whose file names start with one of
// `prefixes`.
void FindDefinitionsIn(const char *prefixes, const char *names,
                       uptr *addresses);

// Before glibc 2.34, libpthread has its own read, write and their kin.
constexpr char kLibcNames[] = "libc.so\0libpthread.so\0ld-musl\0";
// If libc's file has another name, the next definitions stand in.
ALWAYS_INLINE void FindLibcDefinitions(const char *names, uptr *addresses) {
  FindDefinitionsIn(kLibcNames, names, addresses);
  FindNextDefinitions(names, addresses);
}

bool AnyModuleDefines(const char *names);

// The same, among the modules that the loader searches before the runtime.
bool AnyEarlierModuleDefines(const char *names);

// Whether a module imports one of the names, which must all start with the same
// letter.
bool AnyModuleImports(const char *names);

// Whether a module that would look past the runtime with RTLD_NEXT imports one
// of the names, which start with the same letter.
bool AnyLaterModuleImports(const char *names);

// Makes each name stand for its element of `targets`, unless that is 0. This is
// for later look-ups only, in this process's private copy of the table of each
// library whose file name starts with one of `prefixes`. It does nothing if the
// system refuses to make the table writable.
void RedirectSymbols(const char *prefixes, const char *names,
                     const uptr *targets);

// An executable that is not position-independent, and takes the address of a
// library's function, makes its own stub the address of that function.
bool ProgramHasStubAt(uptr address);

// Whether the executable itself names a library that starts with `prefix`.
bool ProgramNeeds(const char *prefix);

}  // namespace __hardened
