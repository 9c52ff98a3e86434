// An exception closes just the uses that it leaves, with either C++ library and
// however the heap and the unwinder are linked.
//
// REQUIRES: glibc, native
// UNSUPPORTED: i686
// RUN: %buildxx_both
// RUN: %t.flag
// RUN: %preload %t.plain
// RUN: %clangxx_hardened %t.o -o %t -shared-libsan && %t
// RUN: %clangxx_hardened %t.o -o %t -static && %t
// RUN: %buildxx_both -stdlib=libc++
// RUN: %t.flag
// RUN: %preload %t.plain
// RUN: %clangxx_hardened -stdlib=libc++ %t.o -o %t -shared-libsan && %t

#include "secrets.h"

namespace {

struct Error {};
Secret *outer, *inner;

void Throw(void *, size_t, void *) { throw Error(); }

// A destructor that runs during the unwinding uses a secret itself.
void ThrowThrough(void *, size_t, void *) {
  struct User {
    ~User() { ExpectAtRest(inner); }
  } user;
  Write(inner, Throw, nullptr);
}

void ExpectThrow(void (*use)(void *, size_t, void *)) {
  try {
    Write(outer, use, nullptr);
  } catch (const Error &) {
    return;
  }
  FAIL("nothing was thrown");
}

void CatchInside(const void *data, size_t, void *) {
  ExpectThrow(ThrowThrough);
  EXPECT(AccessTo(data) == kReadOnly);
}

}  // namespace

int main() {
  outer = Create(32);
  inner = Create(32);
  ExpectThrow(Throw);
  ExpectAtRest(outer);
  ExpectThrow(ThrowThrough);
  ExpectAtRest(outer);
  Read(outer, CatchInside, nullptr);
  ExpectAtRest(outer);
}
