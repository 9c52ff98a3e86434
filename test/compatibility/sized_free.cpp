// Sized frees accept the size that was asked for: every size to 4 KiB and those
// around each class boundary, at every alignment. Above 4 KiB of alignment,
// where a block needs system calls, the number is the step between sizes.
//
// RUN: %buildxx_both
// RUN: %sweep --sizes 509 --options dealloc_type_mismatch=1 all

#include <initializer_list>
#include <new>

#include "extensions.h"

static void *Checked(void *block, size_t size, size_t alignment = 16) {
  EXPECT(IsAligned(block, alignment) && malloc_usable_size(block) == size);
  return block;
}

static void Plain(size_t size) {
  free_sized(Checked(Allocate(size), size), size);
  free_sized(Checked(calloc(HideSize(size), 1), size), size);
  operator delete(Checked(operator new(size), size), size);
  operator delete[](Checked(operator new[](size), size), size);
}

static void Aligned(size_t size, size_t alignment) {
  const std::align_val_t align{alignment};
  free_aligned_sized(Checked(aligned_alloc(alignment, size), size, alignment),
                     alignment, size);
  operator delete(Checked(operator new(size, align), size, alignment), size,
                  align);
  operator delete[](Checked(operator new[](size, align), size, alignment), size,
                    align);
}

static void All(size_t step) {
  size_t count = 0;
  auto check = [&](size_t size) {
    Plain(size);
    size_t most = count++ % step == 0 ? 2 * MIB : 4 * KIB;
    for (size_t alignment = 1; alignment <= most; alignment *= 2) {
      Aligned(size, alignment);
    }
  };
  for (size_t size = 0; size <= 4 * KIB; size++) {
    check(size);
  }
  // A slot ends with eight bytes of canary, so each class has two edges.
  for (size_t power = 4 * KIB; power <= 128 * KIB; power *= 2) {
    for (size_t slot = power; slot < 2 * power; slot += power / 4) {
      for (size_t edge : {slot - 8, slot}) {
        check(edge - 1);
        check(edge);
        check(edge + 1);
      }
    }
  }
}

SCENARIOS({"all", All})
