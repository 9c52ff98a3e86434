// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Zeroing and the check for zeros, with vectors. Short ranges take a few
// overlapping operations and no loop. Nothing outside the range is touched.

#pragma once

#include "platform/cpu.h"

namespace __hardened {

// For any alignment.
template <typename T>
ALWAYS_INLINE void LoadFrom(uptr address, T *value) {
  __builtin_memcpy(value, At<const void>(address), sizeof(T));
}

template <typename T>
ALWAYS_INLINE void StoreTo(uptr address, const T &value) {
  __builtin_memcpy(At<void>(address), &value, sizeof(T));
}

ALWAYS_INLINE u64 LoadWord(uptr address) {
  u64 word;
  LoadFrom(address, &word);
  return word;
}

ALWAYS_INLINE void StoreWord(uptr address, u64 word) { StoreTo(address, word); }

ALWAYS_INLINE Vector16 LoadVector(uptr address) {
  Vector16 vector;
  LoadFrom(address, &vector);
  return vector;
}

ALWAYS_INLINE void ZeroVector(uptr address) { StoreTo(address, Vector16{}); }

// For any size.
void Zero(uptr address, uptr size);
bool IsZero(uptr address, uptr size);

// Does not write to pages that are zero already, which keeps pages that were
// never used out of memory.
void ZeroSparsely(uptr address, uptr size);

// The offset of the first byte that is not zero, or `size`.
uptr FirstNonZero(uptr address, uptr size);

constexpr uptr kMostInline = 248;

// Visits the vectors kFirst to kEnd from both ends of a range.
template <uptr kFirst, uptr kEnd, typename Visitor>
ALWAYS_INLINE void VisitEnds(uptr begin, uptr end, Visitor visit) {
  visit(begin + 16 * kFirst);
  visit(end - 16 * (kFirst + 1));
  if constexpr (kFirst + 1 < kEnd)
    VisitEnds<kFirst + 1, kEnd>(begin, end, visit);
}

// Covers `size` bytes, from 33 to 256. The vectors overlap, so that each
// doubling of the size takes one branch.
template <typename Visitor>
ALWAYS_INLINE void CoverInline(uptr begin, uptr size, Visitor visit) {
  VisitEnds<0, 2>(begin, begin + size, visit);
  if (size <= 64)
    return;
  VisitEnds<2, 4>(begin, begin + size, visit);
  if (size > 128)
    VisitEnds<4, 8>(begin, begin + size, visit);
}

// These two are for a slot without its canary: `size` is 8, 24, 40 and so on,
// up to kMostInline.
ALWAYS_INLINE void ZeroInline(uptr address, uptr size) {
  if (size > 32)
    return CoverInline(address, size, ZeroVector);
  StoreWord(address, 0);
  StoreWord(address + size / 16 * 8, 0);
  StoreWord(address + size - 8, 0);
}

ALWAYS_INLINE bool IsZeroInline(uptr address, uptr size) {
  if (size <= 32)
    return !(LoadWord(address) | LoadWord(address + size / 16 * 8) |
             LoadWord(address + size - 8));
  Vector16 seen = {};
  CoverInline(address, size, [&seen](uptr at) { seen |= LoadVector(at); });
  return !(seen[0] | seen[1]);
}

}  // namespace __hardened
