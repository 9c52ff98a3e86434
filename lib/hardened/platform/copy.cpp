// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/copy.h"

#include "platform/bytes.h"
#include "platform/symbol_table.h"

namespace __hardened {

HARDENED_FROZEN CopyFunctions libc_copies = {};

HARDENED_COLD void FindLibcCopies() {
  FindLibcDefinitions("memmove\0memset\0",
                      reinterpret_cast<uptr *>(&libc_copies));
}

// Loads both ends before it stores either, so the ranges may overlap.
template <typename Unit>
ALWAYS_INLINE void MoveEnds(uptr to, uptr from, uptr size) {
  Unit first, last;
  LoadFrom(from, &first);
  LoadFrom(from + size - sizeof(Unit), &last);
  StoreTo(to, first);
  StoreTo(to + size - sizeof(Unit), last);
}

template <typename Vector>
ALWAYS_INLINE void MoveVectors(uptr to, uptr from, uptr size) {
  const uptr last = size - sizeof(Vector);
  const bool forwards = to - from >= size;
  Vector end, next;
  LoadFrom(from + (forwards ? last : 0), &end);
  for (uptr done = 0; done < last; done += sizeof(Vector)) {
    const uptr offset = forwards ? done : last - done;
    LoadFrom(from + offset, &next);
    StoreTo(to + offset, next);
  }
  StoreTo(to + (forwards ? last : 0), end);
}

HARDENED_WIDE_VECTORS static void MoveWide(uptr to, uptr from, uptr size) {
  MoveVectors<Vector32>(to, from, size);
}

void *MoveByLoop(void *target, const void *source, uptr size) {
  const uptr to = AddressOf(target), from = AddressOf(source);
  if (size >= 64 && HasWideVectors())
    MoveWide(to, from, size);
  else if (size >= 16)
    MoveVectors<Vector16>(to, from, size);
  else if (size >= 8)
    MoveEnds<u64>(to, from, size);
  else if (size >= 4)
    MoveEnds<u32>(to, from, size);
  else if (size >= 2)
    MoveEnds<u16>(to, from, size);
  else if (size)
    MoveEnds<u8>(to, from, size);
  return target;
}

void *FillByLoop(void *target, int byte, uptr size) {
  const uptr to = AddressOf(target);
  const u64 word = static_cast<u8>(byte) * u64{0x0101010101010101};
  if (!word) {
    Zero(to, size);
  } else if (size < sizeof(Vector16)) {
    for (uptr i = 0; i < size; ++i)
      *At<volatile u8>(to + i) = static_cast<u8>(byte);
  } else {
    const uptr last = size - sizeof(Vector16);
    for (uptr i = 0; i < last; i += sizeof(Vector16))
      StoreTo(to + i, Vector16{word, word});
    StoreTo(to + last, Vector16{word, word});
  }
  return target;
}

}  // namespace __hardened
