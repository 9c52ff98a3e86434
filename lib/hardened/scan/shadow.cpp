// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/shadow.h"

#include "memory/metadata.h"
#include "platform/bytes.h"

#if defined(HARDENED_X86)
#include <immintrin.h>
#endif

namespace __hardened {
namespace {

constexpr uptr kFewestGranules = 4096, kMostGranules = uptr{1} << 18;
constexpr uptr kFewestBitmaps = 64;
// How far to prefetch. The processor's own prefetches stop at the end of a
// page.
constexpr uptr kAhead = 4 * kKiB;
constexpr uptr kAddressMask = kUnlimited >> (kWordBits - kAddressBits);
constexpr uptr kWord = sizeof(uptr), kBatch = kWordBits * kWord;

using Words16 = uptr __attribute__((vector_size(16)));
using Words32 = uptr __attribute__((vector_size(32)));
using Words64 = uptr __attribute__((vector_size(64)));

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

// Each SignsOf has bit i set if the top bit of word i is.
ALWAYS_INLINE uptr SignsOf(const Words16 &words) {
#if defined(HARDENED_X86)
  return kIs32Bit ? _mm_movemask_ps(reinterpret_cast<__m128>(words))
                  : _mm_movemask_pd(reinterpret_cast<__m128d>(words));
#else
  return words[0] >> 63 | words[1] >> 63 << 1;
#endif
}

#if defined(HARDENED_X86)
HARDENED_WIDE_VECTORS inline uptr SignsOf(const Words32 &words) {
  return kIs32Bit ? _mm256_movemask_ps(reinterpret_cast<__m256>(words))
                  : _mm256_movemask_pd(reinterpret_cast<__m256d>(words));
}

HARDENED_WIDEST_VECTORS inline uptr SignsOf(const Words64 &words) {
  const auto all = reinterpret_cast<__m512i>(words);
  return kIs32Bit ? _mm512_cmplt_epi32_mask(all, __m512i{})
                  : _mm512_cmplt_epi64_mask(all, __m512i{});
}
#endif

// Returns a bit for each of the `count` words at `from`, which is set if the
// word lies in [first, first + span). `count` is a multiple of the vector's
// length, up to kWordBits. No store depends on a word, so the loads run ahead.
template <typename Vector>
ALWAYS_INLINE uptr Sift(uptr from, uptr count, uptr first, uptr span) {
  uptr bits = 0;
#pragma GCC unroll 16
  for (uptr i = 0; i < count; i += sizeof(Vector) / kWord) {
    Vector words;
    LoadFrom(from + i * kWord, &words);
    words = (words & kAddressMask) - first;
    // SSE2 cannot compare words of 64 bits, so the signs of two differences
    // stand in.
    const Vector inside = kIs32Bit ? reinterpret_cast<Vector>(words < span)
                                   : (words - span) & ~words;
    bits |= SignsOf(inside) << i;
  }
  return bits;
}

// Sifts up to kWordBits words at `from`, and fetches those that come later.
template <typename Vector>
ALWAYS_INLINE uptr SiftBatch(uptr from, uptr end, uptr first, uptr span) {
  if (LIKELY(end - from >= kBatch)) {
    // A guard may follow, where each prefetch would walk the page tables.
    PrefetchToRead(Min(from + kAhead, end - kBatch), kBatch);
    return Sift<Vector>(from, kWordBits, first, span);
  }
  // The last few words are too few for a vector, and are not sifted.
  const uptr count = (end - from) / kWord;
  const uptr sifted = count & -(sizeof(Vector) / kWord);
  return Sift<Vector>(from, sifted, first, span) |
         ((uptr{1} << count) - (uptr{1} << sifted));
}

// Reads again a word that Sift has marked. Another thread may have changed it
// since, and any value is safe to look up.
ALWAYS_INLINE uptr SiftedWord(uptr from, uptr index) {
  return At<const uptr>(from)[index];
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

template <typename Vector>
ALWAYS_INLINE void Shadow::SearchBy(uptr begin, uptr end, Visitor visit) const {
  const Shadow shadow = *this;  // So that its members stay in registers.
  const uptr span = end_ - begin_;
  PrefetchToRead(begin, Min(end - begin, kAhead));
  // Sifting one batch ahead lets the look-ups run while memory is awaited.
  uptr next = SiftBatch<Vector>(begin, end, shadow.begin_, span);
  for (; begin < end; begin += kBatch) {
    uptr found = next;
    if (end - begin > kBatch)
      next = SiftBatch<Vector>(begin + kBatch, end, shadow.begin_, span);
    for (; found; found &= found - 1) {
      const uptr word = SiftedWord(begin, __builtin_ctzl(found));
      const uptr bit = word / kMinAlignment;
      const u64 *bitmap =
          shadow.words_ + shadow.BitmapOf(word) * kWordsPerBitmap;
      if (UNLIKELY(bitmap[bit / 64 % kWordsPerBitmap] >> bit % 64 & 1))
        visit(word & kAddressMask);
    }
  }
}

#if defined(HARDENED_X86)
HARDENED_WIDE_VECTORS void Shadow::SearchWide(uptr begin, uptr end,
                                              Visitor visit) const {
  SearchBy<Words32>(begin, end, visit);
}

HARDENED_WIDEST_VECTORS void Shadow::SearchWidest(uptr begin, uptr end,
                                                  Visitor visit) const {
  SearchBy<Words64>(begin, end, visit);
}
#endif

void Shadow::Search(uptr begin, uptr size, Visitor visit) const {
  const uptr end = RoundDownTo(begin + size, kWord);
  begin = RoundUpTo(begin, kWord);
  if (begin >= end)
    return;
#if defined(HARDENED_X86)
  if (HasWidestVectors())
    return SearchWidest(begin, end, visit);
  if (HasWideVectors())
    return SearchWide(begin, end, visit);
#endif
  SearchBy<Words16>(begin, end, visit);
}

}  // namespace __hardened
