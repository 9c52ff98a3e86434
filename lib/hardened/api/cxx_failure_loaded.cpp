// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// For the shared library. Exceptions pass through these frames, which have
// unwind tables and nothing to clean up.

#include <dlfcn.h>
#include <link.h>

#include "api/cxx_failure.h"
#include "platform/symbol_table.h"
#include "report/stack_trace.h"

namespace __hardened {
namespace {

// Looks in a library that is loaded already, and in those that it needs.
void *FindIn(const char *library, const char *symbol) {
  void *handle = dlopen(library, RTLD_LAZY | RTLD_NOLOAD);
  if (!handle)
    return nullptr;
  void *address = dlsym(handle, symbol);
  dlclose(handle);
  return address;
}

// The C++ library may have come by dlopen, outside the global scope.
void *FindCxxSymbol(const char *symbol, uptr pc) {
  void *address = dlsym(RTLD_DEFAULT, symbol);  // This needs no memory.
  Module caller;
  if (!address && FindModule(pc, &caller) && caller.path[0])
    address = FindIn(caller.path, symbol);
  if (!address)
    address = FindIn("libstdc++.so.6", symbol);
  return address ? address : FindIn("libc++.so.1", symbol);
}

template <typename Function>
Function *Find(const char *symbol, uptr pc) {
  return reinterpret_cast<Function *>(FindCxxSymbol(symbol, pc));
}

// The C++ library's definition of an operator, where the program sees ours.
// dlsym would wait for a dlopen whose constructor may be waiting for this
// thread. dl_iterate_phdr does not, and keeps the list of modules as it is.
uptr FindHiddenByOurs(const char *symbol) {
  struct Search {
    char names[64];
    uptr address;
  } search = {};
  internal_strncpy(search.names, symbol, sizeof(search.names) - 2);
  dl_iterate_phdr(
      [](dl_phdr_info *, size_t, void *argument) {
        auto *wanted = static_cast<Search *>(argument);
        FindDefinitionsIn("libstdc++.so\0libc++.so\0libc++abi.so\0",
                          wanted->names, &wanted->address);
        if (!wanted->address)
          FindNextDefinitions(wanted->names, &wanted->address);
        return 1;
      },
      &search);
  return search.address;
}

using NewHandler = void (*)();

NewHandler GetNewHandler(uptr pc) {
  auto *get = Find<NewHandler()>("_ZSt15get_new_handlerv", pc);
  return get ? get() : nullptr;
}

}  // namespace

bool HasNewHandler(uptr pc) { return GetNewHandler(pc) != nullptr; }

bool CallNewHandler(uptr pc) {
  const NewHandler handler = GetNewHandler(pc);
  if (handler)
    handler();
  return handler != nullptr;
}

void ThrowBadAlloc(uptr pc) {
  if (auto *throw_bad_alloc = Find<void()>("_ZSt17__throw_bad_allocv", pc))
    throw_bad_alloc();
}

// We cannot catch without a C++ library, so NewCatchingExceptions uses that
// library's nothrow forms, which call the throwing form and catch. They are
// found at start-up, since a request that succeeds must not call the loader.
#define HARDENED_NAME(before, after) \
  SANITIZER_STRINGIFY(HARDENED_MANGLE(before, after)) "\0"
// clang-format off
constexpr char kNothrowForms[] =
    HARDENED_NAME(_Znw, RKSt9nothrow_t)
    HARDENED_NAME(_Zna, RKSt9nothrow_t)
    HARDENED_NAME(_Znw, St11align_val_tRKSt9nothrow_t)
    HARDENED_NAME(_Zna, St11align_val_tRKSt9nothrow_t);
// clang-format on
HARDENED_FROZEN static uptr nothrow_forms[4];

HARDENED_COLD void PrepareToCatch() {
  FindNextDefinitions(kNothrowForms, nothrow_forms);
}

void *NewCatchingExceptions(uptr size, uptr alignment, bool array) {
  const uptr index = 2 * (alignment != 0) + array;
  uptr form = nothrow_forms[index];
  const char *name = kNothrowForms;
  for (uptr i = 0; !form && i < index; ++i)
    name += internal_strlen(name) + 1;
  if (!form)
    form = FindHiddenByOurs(name);
  if (!form)
    return nullptr;
  const char nothrow = 0;
  return alignment ? reinterpret_cast<void *(*)(uptr, uptr, const char *)>(
                         form)(size, alignment, &nothrow)
                   : reinterpret_cast<void *(*)(uptr, const char *)>(form)(
                         size, &nothrow);
}

}  // namespace __hardened
