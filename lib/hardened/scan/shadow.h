// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A bit for each 16 bytes of the held blocks, so that a scan can dismiss almost
// every word without looking up its block. Addresses share bits, so there are
// false positives, but no false negatives.

#pragma once

#include "block/address_map.h"
#include "platform/cpu.h"

namespace __hardened {

class Shadow {
 public:
  // Start-up takes the least memory that works, since a scan must be possible
  // when there is no more.
  void Init();

  // Makes it empty, and fits it to the heap if there is memory for that.
  void Reset(uptr slab_bytes, uptr reserved_bytes);
  void AddSlots(uptr begin, uptr end);
  void AddLargeBlock(uptr begin, uptr end);
  bool is_empty() const { return end_ <= begin_; }

  // Calls `visit` for each aligned word in the range that may point to a held
  // block, without its top 16 bits. Thread-safe.
  using Visitor = void (*)(uptr address);
  void Search(uptr begin, uptr size, Visitor visit) const;

 private:
  // Each bitmap covers an aligned range of this size.
  static constexpr uptr kRangeShift = 17, kRange = uptr{1} << kRangeShift;
  static constexpr uptr kWordsPerBitmap = kRange / kMinAlignment / 64;
  enum : u32 { kAllClear, kAllSet, kFirstBitmap };

  u32 &BitmapOf(uptr address) const {
    return bitmap_of_[(address >> kRangeShift) & (granules_ - 1)];
  }
  void Widen(uptr begin, uptr end);
  template <typename Vector>
  void SearchBy(uptr begin, uptr end, Visitor visit) const;
  HARDENED_WIDE_VECTORS void SearchWide(uptr begin, uptr end,
                                        Visitor visit) const;
  HARDENED_WIDEST_VECTORS void SearchWidest(uptr begin, uptr end,
                                            Visitor visit) const;

  uptr begin_, end_;  // Around all that was added.
  u32 *bitmap_of_;
  uptr granules_, most_granules_;
  u64 *words_;
  uptr bitmaps_, most_bitmaps_;
};

}  // namespace __hardened
