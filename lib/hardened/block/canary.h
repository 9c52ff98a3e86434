// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A canary is the eight bytes on each side of a slot; slots that touch share
// one. Canaries are written when their page comes into use, and stay until it
// is given back. So free can check both without racing with the neighbours.
//
// The first byte is zero, which absorbs a stray string terminator and stops a
// string read before the secret. The last is from 0xf8 to 0xfb, which is never
// ASCII, UTF-8 or 0xff, so that the usual one-byte underflow is seen on every
// run.

#pragma once

#include "block/extent.h"
#include "platform/bytes.h"

namespace __hardened {

extern HARDENED_HIDDEN u64 canary_multiplier;

void InitCanaries();

// The canary at `place`. Folding the product hides the keys from someone who
// has read a canary; it is not a cryptographic function.
ALWAYS_INLINE u64 CanaryAt(const Extent &extent, uptr place) {
  const Product product =
      Multiply(place ^ extent.canary_key, canary_multiplier);
  const u64 secret = product.high ^ product.low;
  // With 32 bits, the low half must not look like an address to the scan.
  if constexpr (kIs32Bit)
    return (secret & 0x03ffffff03ffff00) | 0xf8000000f8000000;
  // Before the rotation the fixed bits are all low ones, so that their masks
  // take no registers, which free is short of.
  u64 word = (secret & ~u64{0x3fff}) | 0x3e;
  asm("" : "+r"(word));  // Keeps the compiler from rotating the masks.
  return word >> 6 | word << 58;
}

ALWAYS_INLINE void WriteCanary(const Extent &extent, uptr place) {
  StoreWord(place, CanaryAt(extent, place));
}

// These three return the bits that are wrong.
ALWAYS_INLINE u64 CanaryDamage(const Extent &extent, uptr place) {
  return LoadWord(place) ^ CanaryAt(extent, place);
}

// The word that starts n bytes before `zeros` masks the first Min(n, 8) bytes.
struct SlackMasks {
  constexpr SlackMasks() : ones(), zeros() {
    for (u8 &byte : ones)
      byte = 0xff;
  }
  u8 ones[kMostInline], zeros[8];
};
HARDENED_HIDDEN inline constexpr SlackMasks kSlackMasks;

// Checks the slack, the zeros between a block and its canary, up to 8 bytes.
// kUsual says that the extent is_usual.
template <bool kUsual = false>
ALWAYS_INLINE u64 SlackDamage(const Extent &extent, uptr block, uptr size) {
  const uptr slack = extent.capacity - size;
  return LoadWord(block + size) &
         LoadWord(AddressOf(kSlackMasks.zeros) -
                  (kUsual ? slack : Min<uptr>(slack, 8)));
}

template <bool kUsual = false>
ALWAYS_INLINE u64 DamageAround(const Extent &extent, uptr block, uptr size) {
  return CanaryDamage(extent, block - kCanarySize) |
         CanaryDamage(extent, block + extent.capacity) |
         SlackDamage<kUsual>(extent, block, size);
}

// The requested bytes, and the slack that free checks after them.
ALWAYS_INLINE uptr GuardedSize(const Extent &extent, uptr size) {
  return Min<uptr>(size + 8, extent.capacity);
}

// The bytes that free zeroes. A wide slot's other pages may not be resident.
ALWAYS_INLINE uptr WipedSize(const Extent &extent, uptr size) {
  return extent.is_narrow() ? extent.capacity : size;
}

}  // namespace __hardened
