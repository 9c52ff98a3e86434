// A program replaces only some forms of new and delete. The other forms call
// those, as the standard says, and no mismatch is reported.
//
// RUN: %buildxx_both -DOWN_NEW=1 -DOWN_DELETE=1
// RUN: %sweep --sizes 24,1048576 --options dealloc_type_mismatch=1 forms
// RUN: %buildxx_both -DOWN_NEW=1 -DOWN_DELETE=0
// RUN: %sweep --sizes 24,1048576 --options dealloc_type_mismatch=1 forms
// RUN: %buildxx_both -DOWN_NEW=0 -DOWN_DELETE=1
// RUN: %sweep --sizes 24,1048576 --options dealloc_type_mismatch=1 forms

#include <new>

#include "test.h"

#ifndef OWN_NEW
#define OWN_NEW 1
#define OWN_DELETE 1
#endif

static int news, deletes;

#if OWN_NEW
// The extra bytes would upset a sized delete that went straight to the heap.
void *operator new(size_t size) {
  news++;
  return Allocate(size + 16);
}

void *operator new(size_t size, std::align_val_t alignment) {
  news++;
  return memalign(static_cast<size_t>(alignment), size + 16);
}
#endif

#if OWN_DELETE
void operator delete(void *block) noexcept {
  deletes++;
  free(block);
}

void operator delete(void *block, std::align_val_t /*alignment*/) noexcept {
  deletes++;
  free(block);
}
#endif

template <typename... Align>
static void UseForms(size_t size, Align... align) {
  using std::nothrow;
  news = deletes = 0;
  operator delete(Hide(operator new(size, align...)), align...);
  operator delete(Hide(operator new(size, align...)), size, align...);
  operator delete(Hide(operator new(size, align..., nothrow)), align...,
                  nothrow);
  operator delete[](Hide(operator new[](size, align...)), align...);
  operator delete[](Hide(operator new[](size, align...)), size, align...);
  operator delete[](Hide(operator new[](size, align..., nothrow)), align...,
                    nothrow);
  Hide(nullptr);
  EXPECT(news == 6 * OWN_NEW && deletes == 6 * OWN_DELETE);
}

static void Forms(size_t size) {
  UseForms(size);
  UseForms(size, std::align_val_t{256});
}

SCENARIOS({"forms", Forms})
