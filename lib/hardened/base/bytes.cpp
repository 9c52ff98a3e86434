// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "base/bytes.h"

namespace __hardened {
namespace {

// The loops take this many bytes a step, and end with a step that overlaps.
constexpr uptr kStep = 128;

template <typename Vector>
ALWAYS_INLINE void ZeroStep(uptr address) {
#pragma GCC unroll 8
  for (uptr i = 0; i < kStep; i += sizeof(Vector))
    StoreTo(address + i, Vector{});
}

template <typename Vector>
ALWAYS_INLINE void GatherStep(uptr address, Vector *seen) {
  Vector step = {};
#pragma GCC unroll 8
  for (uptr i = 0; i < kStep; i += sizeof(Vector)) {
    Vector next;
    LoadFrom(address + i, &next);
    step |= next;
  }
  *seen |= step;
}

// After the first step the loops go on from an aligned address.
constexpr uptr SecondStep(uptr address) {
  return (address + kStep) & ~uptr{31};
}

template <typename Vector>
ALWAYS_INLINE void ZeroSteps(uptr address, uptr size) {
  const uptr last = address + size - kStep;
  ZeroStep<Vector>(address);
  for (address = SecondStep(address); address < last; address += kStep)
    ZeroStep<Vector>(address);
  ZeroStep<Vector>(last);
}

template <typename Vector>
ALWAYS_INLINE void GatherSteps(uptr address, uptr size, Vector *seen) {
  const uptr last = address + size - kStep;
  GatherStep(address, seen);
  for (address = SecondStep(address); address < last; address += kStep)
    GatherStep(address, seen);
  GatherStep(last, seen);
}

// `size` is from kHalf to twice that.
template <uptr kHalf>
ALWAYS_INLINE void ZeroEnds(uptr address, uptr size) {
  for (uptr i = 0; i < kHalf; i += 16) {
    if (kHalf == 8) {
      StoreWord(address, 0);
      StoreWord(address + size - 8, 0);
    } else {
      ZeroVector(address + i);
      ZeroVector(address + size - kHalf + i);
    }
  }
}

HARDENED_WIDE_VECTORS void ZeroWide(uptr address, uptr size) {
  ZeroSteps<Vector32>(address, size);
}

HARDENED_WIDE_VECTORS bool IsZeroWide(uptr address, uptr size) {
  Vector32 seen = {};
  GatherSteps(address, size, &seen);
  return (seen[0] | seen[1] | seen[2] | seen[3]) == 0;
}

}  // namespace

void Zero(uptr address, uptr size) {
  if (size >= kStep) {
    if (HasWideVectors())
      return ZeroWide(address, size);
    return ZeroSteps<Vector16>(address, size);
  }
  if (size >= 64)
    ZeroEnds<64>(address, size);
  else if (size >= 32)
    ZeroEnds<32>(address, size);
  else if (size >= 16)
    ZeroEnds<16>(address, size);
  else if (size >= 8)
    ZeroEnds<8>(address, size);
  else
    for (; size; --size)
      *At<u8>(address++) = 0;
}

bool IsZero(uptr address, uptr size) {
  if (size < kStep)
    return FirstNonZero(address, size) == size;
  if (HasWideVectors())
    return IsZeroWide(address, size);
  Vector16 seen = {};
  GatherSteps(address, size, &seen);
  return (seen[0] | seen[1]) == 0;
}

void ZeroSparsely(uptr address, uptr size) {
  constexpr uptr kSmallestPage = 4096;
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
