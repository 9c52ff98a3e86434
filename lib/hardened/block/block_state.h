// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the heap knows about a block, in one word that is kept out of line:
// whether it is fresh, live or free, how it was allocated, and the size that
// was asked for.

#pragma once

#include "platform/atomic.h"

namespace __hardened {

// Which functions allocate and free a block.
enum class Family : u8 { kMalloc = 1, kNew = 2, kNewArray = 3 };

// From the low end: 2 bits of Family, or 0 if the block is not live; 4 bits of
// detail; the size. The word of a narrow slot fits in 16 bits, and that of any
// slot in 32.
class BlockState {
 public:
  static constexpr uptr kSizeShift = 6;

  constexpr explicit BlockState(u64 word) : word_(word) {}

  // `alignment` is 0 if none was asked for, and else from 1 to 1024 units; see
  // AlignmentUnitOf.
  static constexpr BlockState Live(Family family, uptr size, uptr alignment) {
    return BlockState(u64{size} << kSizeShift |
                      (alignment ? Log2(alignment) + 1 : 0) << kDetailShift |
                      static_cast<u64>(family));
  }
  constexpr BlockState Freed() const { return NotLive(kFreed); }
  // A thread is freeing or resizing it, so it may still hold its contents.
  constexpr BlockState Seized() const { return NotLive(kSeized); }

  // For a live block with no alignment: notes that a checked copy has put a
  // string's terminator just past the block's end.
  constexpr BlockState EndingPastBlock() const {
    return BlockState(word_ | kEndsPastBlock << kDetailShift);
  }

  constexpr u64 word() const { return word_; }
  constexpr bool is_live() const { return word_ & kFamilyBits; }
  constexpr bool was_never_used() const { return word_ == 0; }
  constexpr bool is_seized() const { return !is_live() && detail() == kSeized; }
  constexpr uptr size() const { return word_ >> kSizeShift; }

  // 0, which is no Family, if the block is not live.
  constexpr Family family() const {
    return static_cast<Family>(word_ & kFamilyBits);
  }
  // For a live block.
  constexpr bool ends_past_block() const { return detail() == kEndsPastBlock; }
  constexpr uptr alignment() const {
    return ends_past_block() ? 0 : uptr{1} << detail() >> 1;
  }
  constexpr bool IsLiveAndUnaligned(Family family) const {
    return (word_ & kLowBits) == static_cast<u64>(family);
  }

 private:
  static constexpr u64 kFamilyBits = 3, kLowBits = (1 << kSizeShift) - 1;
  static constexpr u64 kDetailShift = 2, kSeized = 14, kFreed = 15;
  static constexpr u64 kEndsPastBlock = 15;  // The detail of a live block.

  constexpr u64 detail() const { return (word_ & kLowBits) >> kDetailShift; }
  constexpr BlockState NotLive(u64 detail) const {
    return BlockState((word_ & ~kLowBits) | detail << kDetailShift);
  }

  u64 word_;
};

// Where a state is stored, in 2, 4 or 8 bytes.
class StateWord {
 public:
  StateWord() = default;
  StateWord(uptr address, uptr width) : address_(address), width_(width) {}

  uptr address() const { return address_; }

  ALWAYS_INLINE BlockState Load() const {
    return BlockState(LIKELY(width_ == 2) ? As<u16>()->LoadAcquire()
                      : width_ == 4       ? As<u32>()->LoadAcquire()
                                          : As<u64>()->LoadAcquire());
  }

  ALWAYS_INLINE void Store(BlockState state) const {
    if (width_ == 2)
      As<u16>()->StoreRelease(state.word());
    else if (width_ == 4)
      As<u32>()->StoreRelease(state.word());
    else
      As<u64>()->StoreRelease(state.word());
  }

  ALWAYS_INLINE bool Replace(BlockState old, BlockState state) const {
    return width_ == 2   ? As<u16>()->Replace(old.word(), state.word())
           : width_ == 4 ? As<u32>()->Replace(old.word(), state.word())
                         : As<u64>()->Replace(old.word(), state.word());
  }

 private:
  template <typename T>
  Atomic<T> *As() const {
    return At<Atomic<T>>(address_);
  }

  uptr address_;
  uptr width_;
};

}  // namespace __hardened
