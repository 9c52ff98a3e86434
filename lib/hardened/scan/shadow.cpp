// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/shadow.h"

#include "memory/metadata.h"
#include "platform/bytes.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace __hardened {
namespace {

constexpr uptr kFewestGranules = 4096, kMostGranules = uptr{1} << 18;
constexpr uptr kFewestBitmaps = 64;
// The processor's own prefetches stop at the end of a page.
constexpr uptr kAhead = 2 * kKiB;
constexpr uptr kAddressMask = kUnlimited >> (kWordBits - kAddressBits);
constexpr uptr kWord = sizeof(uptr), kWordsInLine = kCacheLine / kWord;

using Words16 = uptr __attribute__((vector_size(16)));
using Words32 = uptr __attribute__((vector_size(32)));

// Replaces a table by a longer one. Metadata cannot be unmapped, so tables
// double.
template <typename T>
void Lengthen(T **table, uptr *capacity, uptr wanted, uptr unit) {
  if (wanted <= *capacity)
    return;
  wanted = RoundUpToPowerOfTwo(wanted);
  T *longer = NewMetadata<T>(wanted * unit);
  if (!longer)
    return;
  const uptr begin = RoundUpToPage(AddressOf(*table));
  const uptr end =
      RoundDownTo(AddressOf(*table + *capacity * unit), PageSize());
  if (begin < end)
    Discard(begin, end - begin);
  *table = longer;
  KeepOrderForFork();
  *capacity = wanted;
}

// Each Sift function reads `count` words at `from`, stores at `to` those that
// lie in [first, first + span), and returns how many it stored.
ALWAYS_INLINE uptr SiftWords(uptr from, uptr count, uptr first, uptr span,
                             uptr *to) {
  uptr kept = 0;
  for (uptr i = 0; i < count; ++i) {
    const uptr address = At<const uptr>(from)[i] & kAddressMask;
    to[kept] = address;
    kept += address - first < span;
  }
  return kept;
}

// Dismisses a cache line at a time. SSE2 cannot compare words of 64 bits, so
// the signs of two differences stand in.
template <typename Vector>
ALWAYS_INLINE uptr SiftLines(uptr from, uptr count, uptr first, uptr span,
                             uptr *to) {
  uptr kept = 0;
  for (; count >= kWordsInLine; count -= kWordsInLine, from += kCacheLine) {
    Vector inside = {};
    for (uptr offset = 0; offset < 64; offset += sizeof(Vector)) {
      Vector words;
      LoadFrom(from + offset, &words);
      words = (words & kAddressMask) - first;
      inside |= kIs32Bit ? reinterpret_cast<Vector>(words < span)
                         : (words - span) & ~words;
    }
    uptr any = 0;
    for (uptr i = 0; i < sizeof(Vector) / kWord; ++i)
      any |= inside[i];
    if (any >> (kWordBits - 1))
      kept += SiftWords(from, kWordsInLine, first, span, to + kept);
  }
  return kept + SiftWords(from, count, first, span, to + kept);
}

HARDENED_WIDE_VECTORS uptr SiftWide(uptr from, uptr count, uptr first,
                                    uptr span, uptr *to) {
  return SiftLines<Words32>(from, count, first, span, to);
}

#if defined(__x86_64__)
// NOLINTBEGIN(portability-simd-intrinsics)
HARDENED_WIDEST_VECTORS uptr SiftWidest(uptr from, uptr count, uptr first,
                                        uptr span, uptr *to) {
  const auto spans = reinterpret_cast<__m512i>(Vector64{} + span);
  uptr kept = 0;
  for (; count >= 8; count -= 8, from += 64) {
    Vector64 words;
    LoadFrom(from, &words);
    words &= kAddressMask;
    const __mmask8 inside = _mm512_cmplt_epu64_mask(
        reinterpret_cast<__m512i>(words - first), spans);
    StoreTo(
        AddressOf(to + kept),
        _mm512_maskz_compress_epi64(inside, reinterpret_cast<__m512i>(words)));
    kept += __builtin_popcount(inside);
  }
  return kept + SiftWords(from, count, first, span, to + kept);
}
// NOLINTEND(portability-simd-intrinsics)
#endif

ALWAYS_INLINE uptr Sift(uptr from, uptr count, uptr first, uptr span,
                        uptr *to) {
#if defined(__x86_64__)
  if (HasWidestVectors())
    return SiftWidest(from, count, first, span, to);
#endif
  return HasWideVectors() ? SiftWide(from, count, first, span, to)
                          : SiftLines<Words16>(from, count, first, span, to);
}

}  // namespace

HARDENED_COLD void Shadow::Init() {
  most_granules_ = kFewestGranules;
  most_bitmaps_ = kFewestBitmaps;
  bitmap_of_ = NewMetadataOrDie<u32>(most_granules_);
  words_ = NewMetadataOrDie<u64>(most_bitmaps_ * kWordsPerBitmap);
}

void Shadow::Reset(uptr slab_bytes, uptr reserved_bytes) {
  const uptr granules = RoundUpToPowerOfTwo(
      Min(kMostGranules,
          Max(kFewestGranules, 8 * (reserved_bytes >> kRangeShift))));
  Lengthen(&bitmap_of_, &most_granules_, granules, 1);
  // A granule, the 128 KiB of one bitmap, has room for two 64 KiB slabs but may
  // hold only part of one. So allow a bitmap for each 64 KiB of slabs.
  Lengthen(&words_, &most_bitmaps_,
           2 * (slab_bytes >> kRangeShift) + kFewestBitmaps, kWordsPerBitmap);
  granules_ = Min(granules, most_granules_);
  Zero(AddressOf(bitmap_of_), granules_ * sizeof(u32));
  for (uptr i = 0; i < kWordsPerBitmap; ++i)
    words_[kAllSet * kWordsPerBitmap + i] = ~u64{0};
  bitmaps_ = kFirstBitmap;
  begin_ = kUnlimited;
  end_ = 0;
}

void Shadow::Widen(uptr begin, uptr end) {
  begin_ = Min(begin_, begin);
  end_ = Max(end_, end);
}

void Shadow::AddSlots(uptr begin, uptr end) {
  Widen(begin, end);
  for (uptr bit = begin / kMinAlignment; bit < end / kMinAlignment;) {
    u32 &bitmap = BitmapOf(bit * kMinAlignment);
    if (UNLIKELY(bitmap == kAllClear)) {
      bitmap = bitmaps_ < most_bitmaps_ ? bitmaps_++ : uptr{kAllSet};
      if (bitmap != kAllSet)
        Zero(AddressOf(words_ + bitmap * kWordsPerBitmap), kWordsPerBitmap * 8);
    }
    const uptr count = Min(end / kMinAlignment - bit, 64 - bit % 64);
    words_[bitmap * kWordsPerBitmap + bit / 64 % kWordsPerBitmap] |=
        ~u64{0} >> (64 - count) << bit % 64;
    bit += count;
  }
}

void Shadow::AddLargeBlock(uptr begin, uptr end) {
  Widen(begin, end);
  begin = RoundDownTo(begin, kRange);
  end = Min<u64>(end, begin + u64{granules_} * kRange);
  for (u64 range = begin; range < end; range += kRange)
    BitmapOf(range) = kAllSet;
}

void Shadow::Search(uptr begin, uptr size, void (*visit)(uptr address)) const {
  constexpr uptr kBatch = 128;
  const uptr end = RoundDownTo(begin + size, kWord),
             granule_mask = granules_ - 1;
  const u32 *const bitmap_of = bitmap_of_;
  const u64 *const words = words_;
  for (begin = RoundUpTo(begin, kWord); begin < end; begin += kWord * kBatch) {
    for (uptr line = begin + kAhead;
         line < Min(begin + kAhead + kWord * kBatch, end); line += kCacheLine)
      __builtin_prefetch(At<void>(line));
    uptr found[kBatch];
    const uptr count = Sift(begin, Min(kBatch, (end - begin) / kWord), begin_,
                            end_ - begin_, found);
    for (uptr i = 0; i < count; ++i) {
      const uptr bit = found[i] / kMinAlignment;
      const uptr bitmap = bitmap_of[(found[i] >> kRangeShift) & granule_mask];
      if (UNLIKELY(
              words[bitmap * kWordsPerBitmap + bit / 64 % kWordsPerBitmap] >>
                  bit % 64 &
              1))
        visit(found[i]);
    }
  }
}

}  // namespace __hardened
