// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A C++ library that checks how the heap's operator new fails.

#include <new>

#include "test.h"

static int handler_calls;

extern "C" void CheckFailingNew() {
  // Only our operator gives exactly the size that was asked for.
  void *block = operator new(3);
  EXPECT(malloc_usable_size(block) == 3);
  operator delete(block);

  const size_t too_big = HideSize(size_t{1} << 60);
  std::set_new_handler([] {
    if (++handler_calls == 3) {
      std::set_new_handler(nullptr);
    }
  });
  try {
    Hide(operator new(too_big));
    FAIL("new did not throw");
  } catch (const std::bad_alloc &) {
    EXPECT(handler_calls == 3);
  }
  std::set_new_handler([] {
    handler_calls++;
    throw std::bad_alloc();
  });
  EXPECT(Hide(operator new(too_big, std::nothrow)) == nullptr);
  EXPECT(handler_calls == 4);
  SAY("new failed properly");
}
