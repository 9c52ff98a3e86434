// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// For the static archive. This file is compiled with exceptions.

#include <new>

// sanitizer_common's headers clash with <new>, so api/cxx_failure.h is not
// included.
namespace __hardened {

using uptr = std::size_t;

bool HasNewHandler(uptr) { return std::get_new_handler() != nullptr; }

bool CallNewHandler(uptr) {
  const std::new_handler handler = std::get_new_handler();
  if (handler)
    handler();
  return handler != nullptr;
}

void ThrowBadAlloc(uptr) { throw std::bad_alloc(); }

void PrepareToCatch() {}

void *NewCatchingExceptions(uptr size, uptr alignment, bool array) {
  try {
    if (!alignment)
      return array ? operator new[](size) : operator new(size);
    const std::align_val_t to{alignment};
    return array ? operator new[](size, to) : operator new(size, to);
  } catch (...) {
    return nullptr;
  }
}

}  // namespace __hardened
