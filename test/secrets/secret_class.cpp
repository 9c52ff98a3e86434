// hardened::Secret is move-only and returns its callbacks' results. A failure
// throws, or aborts where there are no exceptions.
//
// REQUIRES: glibc, native
// UNSUPPORTED: i686
// RUN: %clangxx_hardened %s -o %t
// RUN: %t use && %t failure
// RUN: %clangxx_hardened -fno-exceptions %s -o %t
// RUN: %t use
// RUN: %expect SIGABRT %t failure
// RUN: g++ -std=c++17 -Wall -Wextra -Werror -Wno-comment -I%S/../support \
// RUN:   -I%build_dir/include %s %shared_lib -o %t
// RUN: %preload %t use
// RUN: %preload %t failure

#include <sanitizer/hardened_heap.hpp>

#include "secrets.h"

namespace {

static_assert(!std::is_copy_constructible_v<hardened::Secret>);
static_assert(!std::is_copy_assignable_v<hardened::Secret>);
static_assert(std::is_nothrow_move_constructible_v<hardened::Secret>);
static_assert(std::is_nothrow_move_assignable_v<hardened::Secret>);

const void *PlaceOf(const hardened::Secret &secret) {
  return secret.read([](const void *data, size_t) { return data; });
}

void Results() {
  hardened::Secret key(32);
  key.write([](char *data, size_t size) { memset(data, 7, size); });
  EXPECT(key.read([](const unsigned char *data, size_t size) {
    return data[0] + size;
  }) == 39);
  EXPECT(key.read([](const std::byte *data, size_t) {
    return AccessTo(data);
  }) == kReadOnly);
  EXPECT(key.write([](auto *data, size_t) { return AccessTo(data); }) ==
         kWritable);
  EXPECT(*key.read(
             [owned = std::make_unique<int>(5)](const void *, size_t) mutable {
               return std::move(owned);
             }) == 5);

  struct NoDefault {
    explicit NoDefault(size_t size) : value(size) {}
    const size_t value;
  };
  EXPECT(key.read([](const void *, size_t size) { return NoDefault(size); })
             .value == 32);

  int target = 0;
  int &left = key.write([&](void *, size_t) -> int & { return target; });
  int &&right = key.read([&](const void *, size_t) -> int && {
    return static_cast<int &&>(target);
  });
  EXPECT(&left == &target && &right == &target);
  EXPECT(AccessTo(PlaceOf(key)) == kClosed);
}

void Moves() {
  hardened::Secret first(32);
  const void *place = PlaceOf(first);
  hardened::Secret second(std::move(first));
  EXPECT(PlaceOf(second) == place && second.size() == 32);
  // NOLINTBEGIN(bugprone-use-after-move,clang-analyzer-cplusplus.Move)
  EXPECT(first.size() == 0 && PlaceOf(first) == nullptr);
  first.resize(8);
  // NOLINTEND(bugprone-use-after-move,clang-analyzer-cplusplus.Move)
  second = std::move(first);
  EXPECT(!IsMapped(place) && second.size() == 8 && second.is_locked());
  place = PlaceOf(hardened::Secret(1));
  EXPECT(!IsMapped(place));
}

void Use(size_t) {
  Results();
  Moves();
}

void Failure(size_t) {
  hardened::Secret key(32);
  const auto resize_open = [&] {
    key.write([&](void *, size_t) { key.resize(1); });
  };
#if defined(__cpp_exceptions)
  try {
    resize_open();
    FAIL("an open secret was resized");
  } catch (const std::system_error &error) {
    EXPECT(error.code().value() == EBUSY);
  }
  try {
    hardened::Secret huge(SIZE_MAX);
    FAIL("a huge secret was made");
  } catch (const std::bad_alloc &) {
    EXPECT(key.size() == 32 && AccessTo(PlaceOf(key)) == kClosed);
  }
#else
  resize_open();
#endif
}

}  // namespace

SCENARIOS({"use", Use}, {"failure", Failure})
