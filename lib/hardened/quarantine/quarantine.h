// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// One stage of quarantine. An item waits in a queue, which fixes the least
// delay, and then in an array that it leaves by a random draw, which hides the
// exact delay. Only later items push an item on: time does not.

#pragma once

#include "block/class_shape.h"
#include "platform/generation.h"
#include "random/random.h"

namespace __hardened {

// Items are words other than 0. Not thread-safe, but for size(). An item leaves
// one place before it enters the next, so a fork can lose it but not double it.
class Quarantine {
 public:
  static uptr StorageWords(QuarantineShape shape) {
    return uptr{shape.queue_length} + shape.random_length;
  }

  // `storage` is zeroed.
  void Init(QuarantineShape shape, u64 *storage) {
    shape_ = shape;
    places_ = storage;
  }

  // Adds `count` items, oldest first, and overwrites `items` with those that
  // leave. Returns how many leave. `count` is at most Random::kMaxDraws.
  uptr Exchange(u64 *items, uptr count, Random *random) {
    const uptr queue_length = shape_.queue_length;
    const uptr random_length = shape_.random_length;
    u64 *const queue = places_, *const array = queue + queue_length;
    for (uptr done = 0; queue_length && done < count;) {
      const uptr oldest = oldest_;
      const uptr run = Min(count - done, queue_length - oldest);
      // After a fork in this loop, the items that stay only wait longer.
      oldest_ = oldest + run == queue_length ? 0 : oldest + run;
      KeepOrderForFork();
      for (uptr i = 0; i < run; ++i)
        Swap(items[done + i], queue[oldest + i]);
      done += run;
    }
    KeepOrderForFork();
    if (!random_length && LIKELY(size() == queue_length))
      return count;  // The queue had no empty place.
    const Draw *draws = random->Draws(random_length ? count : 0);
    uptr left = 0;
    for (uptr i = 0; i < count; ++i) {
      u64 item = items[i];
      if (LIKELY(item) && random_length)
        Swap(item, array[Choose(draws[i], random_length)]);
      if (LIKELY(item))
        items[left++] = item;
    }
    KeepOrderForFork();
    size_.AddUnshared(count - left);
    return left;
  }

  // Passes items to `take` while `wants_more` returns true: first those in the
  // array, then those in the queue, oldest first.
  template <typename Condition, typename Taker>
  void EndEarly(Condition wants_more, Taker take) {
    const uptr queue_length = shape_.queue_length;
    const uptr random_length = shape_.random_length;
    for (uptr i = 0; i < random_length + queue_length && wants_more(); ++i) {
      u64 &place = i < random_length
                       ? places_[queue_length + i]
                       : places_[(oldest_ + i - random_length) % queue_length];
      const u64 item = place;
      if (!item)
        continue;
      size_.Store(Max<u32>(size_.Load(), 1) - 1);
      KeepOrderForFork();
      place = 0;
      KeepOrderForFork();
      take(item);
    }
  }

  template <typename Visitor>
  void ForEach(Visitor visit) const {
    for (uptr i = 0; i < StorageWords(shape_); ++i) {
      if (places_[i])
        visit(places_[i]);
    }
  }

  uptr size() const { return size_.Load(); }

 private:
  u64 *places_;
  QuarantineShape shape_;
  u32 oldest_;
  Atomic<u32> size_;  // A fork may leave it too low, but never too high.
};

}  // namespace __hardened
