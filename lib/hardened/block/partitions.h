// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Which partition serves what. Two partitions share no slab, and so no address
// of a small block.

#pragma once

#include "block/size_class.h"

namespace __hardened {

// After the ordinary heap come the program's own partitions, then that of types
// without pointers, then those of types with them.
constexpr uptr kUserPartitions = 8;
constexpr uptr kFirstUserPartition = 1;
constexpr uptr kPlainDataPartition = kFirstUserPartition + kUserPartitions;
constexpr uptr kFirstPointerPartition = kPlainDataPartition + 1;
constexpr uptr kPointerPartitions = kNumPartitions - kFirstPointerPartition;

// The driver passes this to clang as -falloc-token-max.
constexpr uptr kTokens = 256;

extern HARDENED_HIDDEN u8 token_partitions[kTokens];

void InitPartitions();

// Sampled blocks of all partitions share cells, so the program's own partitions
// are never sampled. Nor is size 0, whose slots are inaccessible already.
ALWAYS_INLINE bool MayBeSampled(uptr bin) {
  return bin % kNumClasses != 0 &&
         bin / kNumClasses - kFirstUserPartition >= kUserPartitions;
}

// 0 is an unknown type, and the upper half marks types that hold pointers.
ALWAYS_INLINE uptr PartitionOfToken(uptr token) {
  // Code that was compiled without the driver has tokens of a whole word.
  if (UNLIKELY(token >= kTokens))
    token = token >> (kWordBits - 8) | 1;
  return token_partitions[token];
}

}  // namespace __hardened
