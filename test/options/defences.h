// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells which defences are on by trying each one, so that the tests of options
// see their effect and not merely a stored value.

#ifndef HARDENED_TEST_OPTIONS_DEFENCES_H_
#define HARDENED_TEST_OPTIONS_DEFENCES_H_

#include "extensions.h"
#include "process.h"
#include "reuse.h"

static inline void Overflow(size_t size) {
  char *block = Allocate(size);
  Poke(block + size, 'x');
  free(block);
}

static inline void WriteAfterFree(size_t size) {
  char *block = Allocate(size);
  free(Hide(block));
  Poke(block, 'x');
  Reallocate(block, size);
}

static inline void FreeWrongSize(size_t size) {
  free_sized(Allocate(size), size + 1);
}

static inline void AllocateTooMuch(size_t size) {
  EXPECT_NULL(malloc(SIZE_MAX - size), ENOMEM);
}

static inline bool Catches(void (*bug)(size_t), const char *kind) {
  Child child = RunChild(bug, 100);
  EXPECT_CHILD(child, child.status == 0 || Reported(&child, kind));
  return child.status != 0;
}

static inline bool ZeroesOnFree(void) {
  char *block = Allocate(100);
  Poke(block + 50, 'x');
  free(Hide(block));
  return Peek(block + 50) == 0;
}

// Unshuffled, nearly every block is as far from the last as that one was.
static inline bool ShufflesSlots(void) {
  char **blocks = AllocateMany(200, 56);
  int even_steps = 0;
  for (int i = 2; i < 200; i++) {
    even_steps += blocks[i] - blocks[i - 1] == blocks[i - 1] - blocks[i - 2];
  }
  return even_steps < 100;
}

// Prints the defences that are off, as in "off: canaries randomize_slots."
static inline void PrintDefences(void) {
  SAY("main");
  bool zeroes = ZeroesOnFree();
  SAY("off:%s%s%s%s%s%s.", zeroes ? "" : " zero_on_free",
      Catches(WriteAfterFree, "write-after-free") ? ""
                                                  : " check_write_after_free",
      Catches(Overflow, "heap-buffer-overflow") ? "" : " canaries",
      ShufflesSlots() ? "" : " randomize_slots",
      Catches(FreeWrongSize, "dealloc-size-mismatch") ? ""
                                                      : " delete_size_mismatch",
      Catches(AllocateTooMuch, "allocation-size-too-big")
          ? " allocator_may_return_null"
          : "");
}

#endif  // HARDENED_TEST_OPTIONS_DEFENCES_H_
