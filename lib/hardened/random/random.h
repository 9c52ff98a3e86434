// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A cryptographic random number generator. Each batch of ChaCha8 output starts
// with the next key, so the state does not reveal earlier batches, and the
// kernel adds entropy every few megabytes.

#pragma once

#include "random/chacha.h"

namespace __hardened {

// A small random number, for a choice among at most kMaxChoices.
using Draw = u16;
constexpr uptr kMaxChoices = 1 << 14;

ALWAYS_INLINE uptr Choose(Draw draw, uptr choices) {
  return draw * choices >> 16;
}

// Not thread-safe. Zero-filled memory is a generator that needs a seed.
class Random {
 public:
  static constexpr uptr kMaxDraws = 256;

  // These add entropy to the key and drop what was already generated.
  void SeedAtStartUp();
  void SeedFrom(Random *other);
  void Mix(u64 value);
  void ReseedFromKernel();  // Optional: does nothing if the kernel refuses.

  // Leaves no copy behind, so it can make secrets.
  u64 Next();
  // `bound` is not zero.
  uptr Below(uptr bound) { return Multiply(bound, Next()).high; }

  // Up to kMaxDraws numbers, valid until the next call.
  const Draw *Draws(uptr count) {
    if (UNLIKELY(left_ < count))
      Generate();
    left_ -= count;
    return unused() + left_;
  }

 private:
  Draw *unused() {
    return reinterpret_cast<Draw *>(&output_.words[0][kChaChaKeyWords]);
  }
  void Generate();
  void MixKey(const u32 (&words)[kChaChaKeyWords]);

  uptr left_;  // Draws.
  u32 batches_;
  u32 key_[kChaChaKeyWords];
  alignas(32) ChaChaOutput output_;
};

}  // namespace __hardened
