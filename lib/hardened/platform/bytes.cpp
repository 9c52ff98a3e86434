// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/bytes.h"

namespace __hardened {
namespace {

template <typename Unit>
struct Zeroing {
  static constexpr uptr kUnit = sizeof(Unit);
  ALWAYS_INLINE void Visit(uptr address) { StoreTo(address, Unit{}); }
};

template <typename Vector>
struct Gathering {
  static constexpr uptr kUnit = sizeof(Vector);
  ALWAYS_INLINE void Visit(uptr address) {
    Vector next;
    LoadFrom(address, &next);
    seen |= next;
  }
  Vector seen;
};

// A step is four units.
template <typename Work>
ALWAYS_INLINE void Step(Work *work, uptr address) {
#pragma GCC unroll 4
  for (uptr i = 0; i < 4; ++i)
    work->Visit(address + i * Work::kUnit);
}

// Covers `size` bytes, which are at least one step, by steps that may overlap.
// Up to four steps need no loop.
template <typename Work>
ALWAYS_INLINE void Cover(Work *work, uptr address, uptr size) {
  constexpr uptr kStep = 4 * Work::kUnit;
  const uptr last = address + size - kStep;
  Step(work, address);
  if (size > 4 * kStep) {
    for (address = (address + kStep) & ~(Work::kUnit - 1); address < last;
         address += kStep)
      Step(work, address);
  } else if (size > 2 * kStep) {
    Step(work, address + kStep);
    Step(work, last - kStep);
  }
  Step(work, last);
}

template <typename Unit>
ALWAYS_INLINE void ZeroBy(uptr address, uptr size) {
  Zeroing<Unit> zeroing;
  Cover(&zeroing, address, size);
}

template <typename Vector>
ALWAYS_INLINE bool IsZeroBy(uptr address, uptr size) {
  Gathering<Vector> gathering = {};
  Cover(&gathering, address, size);
  u64 seen = 0;
#pragma GCC unroll 8
  for (uptr i = 0; i < sizeof(Vector) / sizeof(u64); ++i)
    seen |= gathering.seen[i];
  return !seen;
}

HARDENED_WIDE_VECTORS void ZeroWide(uptr address, uptr size) {
  ZeroBy<Vector32>(address, size);
}

HARDENED_WIDE_VECTORS bool IsZeroWide(uptr address, uptr size) {
  return IsZeroBy<Vector32>(address, size);
}

HARDENED_WIDEST_VECTORS void ZeroWidest(uptr address, uptr size) {
  ZeroBy<Vector64>(address, size);
}

HARDENED_WIDEST_VECTORS bool IsZeroWidest(uptr address, uptr size) {
  return IsZeroBy<Vector64>(address, size);
}

}  // namespace

void Zero(uptr address, uptr size) {
  if (size >= 4 * sizeof(Vector64) && HasWidestVectors())
    return ZeroWidest(address, size);
  if (size >= 4 * sizeof(Vector32) && HasWideVectors())
    return ZeroWide(address, size);
  if (size >= 4 * sizeof(Vector16))
    return ZeroBy<Vector16>(address, size);
  if (size >= 8) {
    for (uptr offset = 0; offset < size - 8; offset += 8)
      StoreWord(address + offset, 0);
    return StoreWord(address + size - 8, 0);
  }
  for (; size; --size)
    *At<u8>(address++) = 0;
}

bool IsZero(uptr address, uptr size) {
  if (size >= 4 * sizeof(Vector64) && HasWidestVectors())
    return IsZeroWidest(address, size);
  if (size >= 4 * sizeof(Vector32) && HasWideVectors())
    return IsZeroWide(address, size);
  if (size >= 4 * sizeof(Vector16))
    return IsZeroBy<Vector16>(address, size);
  return FirstNonZero(address, size) == size;
}

void ZeroSparsely(uptr address, uptr size) {
  for (const uptr end = address + size; address < end;) {
    const uptr part = Min(end, (address | (kSmallestPage - 1)) + 1) - address;
    if ((part >= 8 && LoadWord(address)) || !IsZero(address, part))
      Zero(address, part);
    address += part;
  }
}

uptr FirstNonZero(uptr address, uptr size) {
  uptr offset = 0;
  while (offset + 8 <= size && LoadWord(address + offset) == 0)
    offset += 8;
  while (offset < size && *At<const u8>(address + offset) == 0)
    ++offset;
  return offset;
}

}  // namespace __hardened
