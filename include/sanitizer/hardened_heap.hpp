// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// HardenedHeap's extensions, for C++.

#ifndef SANITIZER_HARDENED_HEAP_HPP
#define SANITIZER_HARDENED_HEAP_HPP

#include <sanitizer/hardened_heap_interface.h>

#include <cstddef>

namespace hardened {

// The bytes from `pointer` to the end of its block; see malloc_object_size.
inline std::size_t ObjectSize(const void *pointer) noexcept {
  return malloc_object_size(pointer);
}

}  // namespace hardened

#endif  // SANITIZER_HARDENED_HEAP_HPP
