// With alloc-token, the eight forms of new serve a type from its partition,
// fail as the standard says, and are still checked against their delete.
//
// REQUIRES: clang-22, native
// RUN: %clangxx_tokens -c %s -o %t.o
// RUN: nm -u %t.o | grep -c __alloc_token__Zn | grep -x 8
// RUN: %clangxx_tokens %t.o -o %t
// RUN: %run %t forms
// RUN: %run %t failure
// RUN: %expect SIGABRT %run %t family 2>&1 | FileCheck %s -DKIND=alloc-dealloc-mismatch
// RUN: %expect SIGABRT %run %t size 2>&1 | FileCheck %s -DKIND=dealloc-size-mismatch

// CHECK: ERROR: HardenedHeap: [[KIND]]

#include <new>

#include "slabs.h"

template <typename Field, size_t kAlignment>
struct alignas(kAlignment) Record {
  Field fields[8];
};

template <typename T>
static T *Opaque(T *pointer) {
  return reinterpret_cast<T *>(Hide(pointer));
}

template <size_t kAlignment>
static void TestForms() {
  using Node = Record<void *, kAlignment>;
  using Plain = Record<long, kAlignment>;
  const auto test = [](auto make, auto destroy) {
    EXPECT(MINGLE(make(), new Node));
    EXPECT(!MINGLE(make(), new Plain));
    EXPECT(!MINGLE(make(), memalign(kAlignment, HideSize(sizeof(Node)))));
    Node *node = Opaque(make());
    EXPECT(IsAligned(node, kAlignment));
    destroy(node);
  };
  const auto one = [](Node *node) { delete node; };
  const auto array = [](Node *nodes) { delete[] nodes; };
  test([] { return new Node; }, one);
  test([] { return new (std::nothrow) Node; }, one);
  test([] { return new Node[1]; }, array);
  test([] { return new (std::nothrow) Node[1]; }, array);
}

static void Forms(size_t) {
  TestForms<8>();
  TestForms<64>();
}

template <size_t kAlignment>
static void TestFailure() {
  using Node = Record<void *, kAlignment>;
  const size_t count = HideSize(SIZE_MAX / 1024);
  EXPECT(Hide(new (std::nothrow) Node[count]) == nullptr);
  try {
    Hide(new Node[count]);
  } catch (const std::bad_alloc &) {
    return;
  }
  FAIL("new did not throw");
}

static void Failure(size_t) {
  TestFailure<8>();
  TestFailure<64>();
}

using Small = Record<void *, 8>;

static void Family(size_t) { delete Opaque(new Small[2]); }
static void Size(size_t) { operator delete(Opaque(new Small), 8); }

SCENARIOS({"forms", Forms}, {"failure", Failure}, {"family", Family},
          {"size", Size})
