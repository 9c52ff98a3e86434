// hardened::PartitionAllocator keeps a container's memory in its partition.
//
// RUN: %clangxx_hardened %s -o %t
// RUN: %run %t
// RUN: %expect 1 %clangxx_hardened -fsyntax-only -DOUT_OF_RANGE %s 2>&1 | FileCheck %s

// CHECK: error: {{.*}}no such partition

#include <sanitizer/allocator_interface.h>

#include <list>
#include <map>
#include <sanitizer/hardened_heap.hpp>
#include <string>
#include <vector>

#include "slabs.h"

template <typename T>
using Keys = hardened::PartitionAllocator<T, 2>;

static_assert(Keys<int>() == Keys<char>());
static_assert(Keys<int>() != hardened::PartitionAllocator<int, 3>());
#ifdef OUT_OF_RANGE
hardened::PartitionAllocator<int, HARDENED_PARTITION_COUNT> missing;
#endif

// `make` gives an address inside a new block.
template <typename Make>
static void ExpectInPartition(Make make) {
  const char *inside = Hide(make());
  size_t size = malloc_object_size(inside);
  for (; !IsAligned(inside, 16) || !__sanitizer_get_ownership(inside); --inside)
    ++size;
  EXPECT(MINGLE(make(), __hardened_partition_malloc(2, size)));
  EXPECT(!MINGLE(make(), __hardened_partition_malloc(3, size)));
  EXPECT(!MINGLE(make(), Allocate(size)));
}

template <typename Container, typename... Arguments>
static void TestContainer(Arguments... arguments) {
  std::list<Container> kept;
  ExpectInPartition([&] { return &*kept.emplace_back(arguments...).begin(); });
}

template <size_t kAlignment>
static void TestOverAligned() {
  struct alignas(kAlignment) Wide {
    char byte;
  };
  std::vector<Wide, Keys<Wide>> items;
  for (int i = 0; i < 9; ++i) {
    items.push_back({});
    EXPECT(IsAligned(items.data(), kAlignment));
  }
  if (kAlignment <= 4 * KIB) {
    EXPECT(MINGLE(Keys<Wide>().allocate(1), __hardened_partition_aligned_alloc(
                                                2, kAlignment, kAlignment)));
  }
}

static bool Throws(size_t count) {
  try {
    Hide(Keys<int>().allocate(count));
  } catch (const std::bad_alloc &) {
    return true;
  }
  return false;
}

// NOLINTNEXTLINE(bugprone-exception-escape): that fails the test.
int main() {
  using Pair = std::pair<const int, int>;
  const std::map<int, int> pairs = {{1, 2}};
  TestContainer<std::vector<int, Keys<int>>>(10);
  TestContainer<std::list<int, Keys<int>>>(1);
  TestContainer<std::map<int, int, std::less<>, Keys<Pair>>>(pairs.begin(),
                                                             pairs.end());
  TestContainer<std::basic_string<char, std::char_traits<char>, Keys<char>>>(
      100, 'x');
  TestOverAligned<64>();
  TestOverAligned<4 * KIB>();
  TestOverAligned<16 * KIB>();
  EXPECT(Throws(SIZE_MAX / sizeof(int) + 2) && Throws(SIZE_MAX / 8));
}
