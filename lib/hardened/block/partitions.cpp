// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "block/partitions.h"

#include "random/entropy.h"

namespace __hardened {

HARDENED_FROZEN u8 token_partitions[kTokens];

HARDENED_COLD void InitPartitions() {
  u64 secret = 0;
  for (uptr token = 1; token < kTokens; ++token) {
    secret = token % 16 ? secret / kPointerPartitions : RandomWord();
    token_partitions[token] =
        token < kTokens / 2
            ? kPlainDataPartition
            : kFirstPointerPartition + secret % kPointerPartitions;
  }
}

}  // namespace __hardened
