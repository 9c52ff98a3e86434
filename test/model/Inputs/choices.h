// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Where the model's decisions come from: a seed, or a fuzzer's bytes.

#ifndef HARDENED_TEST_MODEL_CHOICES_H
#define HARDENED_TEST_MODEL_CHOICES_H

#include <cstddef>
#include <cstdint>
#include <random>

namespace model {

class Choices {
 public:
  explicit Choices(uint64_t seed) : generator_(seed) {}
  // Gives zeros once the bytes are used up.
  Choices(const uint8_t *bytes, size_t size)
      : generator_(size), next_(bytes), end_(bytes + size) {}

  bool HasBytesLeft() const { return next_ != end_; }

  size_t Below(size_t limit) {
    if (!next_)
      return generator_() % limit;
    size_t value = 0;
    for (size_t rest = limit - 1; rest && next_ != end_; rest >>= 8)
      value = value << 8 | *next_++;
    return value % limit;
  }

  bool OneIn(size_t count) { return Below(count) == count - 1; }

 private:
  std::mt19937_64 generator_;
  const uint8_t *next_ = nullptr, *end_ = nullptr;
};

}  // namespace model

#endif  // HARDENED_TEST_MODEL_CHOICES_H
