// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A plain reference for the heap: a table of the blocks that should be live,
// and of what each should hold. Every operation is checked against it. It never
// allocates for itself, so the heap's counts must match it to the byte.

#ifndef HARDENED_TEST_MODEL_MODEL_H
#define HARDENED_TEST_MODEL_MODEL_H

#include <atomic>

#include "heap.h"

// A disagreement traps, which sets it apart from the heap's own reports.
#define MODEL_CHECK(condition) \
  ((condition) ? (void)0 : model::Disagree(__FILE__, __LINE__, #condition))

namespace model {

[[noreturn]] void Disagree(const char *file, int line, const char *condition);

// Sizes cluster at the edges of the size classes and of pages.
size_t ChooseSize(Choices *choices);

class Model {
 public:
  static constexpr size_t kEntries = 256;

  struct Rules {
    // Whether every new block is zero, and not only calloc's.
    bool new_blocks_are_zero = true;
    // Asked after a null result. Without it, none is excused.
    bool (*excuses_null)() = nullptr;
  };

  // What is live now is not the model's, and must stay as it is.
  explicit Model(Rules rules);

  // One random operation. Any number of threads may be in here, and they free
  // each other's blocks.
  void Step(Choices *choices);

  // For scripted work, in which the caller has the entry to itself. Resize
  // allocates if it must, and writes to every page.
  void Resize(size_t index, size_t size, Choices *choices);
  void Free(size_t index, Choices *choices);

  // No other thread uses the heap during these two.
  void CheckEverything() const;
  void FreeEverything(Choices *choices);

 private:
  struct Entry {
    std::atomic<bool> busy{false};
    Block block = {};
    uint8_t tag = 0;     // Decides the contents.
    bool dense = false;  // Whether every page is written.
  };

  void Operate(size_t index, Choices *choices);
  void Allocate(size_t index, Block request, bool dense, Choices *choices);
  void Reallocate(size_t index, size_t size, bool dense, Choices *choices);
  void Churn(Choices *choices);
  void Admit(size_t index, Choices *choices);
  void CheckNull() const;

  const Rules rules_;
  size_t other_bytes_, other_blocks_ = 0;
  Entry entries_[kEntries];
  // Each live block's range in one word. A lock here would order the threads,
  // and hide the heap's races from ThreadSanitizer.
  std::atomic<uint64_t> ranges_[kEntries] = {};
};

}  // namespace model

#endif  // HARDENED_TEST_MODEL_MODEL_H
