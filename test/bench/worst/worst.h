// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The worst cases. Each prints its figures and returns a checksum, which
// depends neither on addresses nor on timing. `scale` multiplies its size.

#ifndef HARDENED_BENCH_WORST_H
#define HARDENED_BENCH_WORST_H

#include <cstddef>
#include <cstdint>

namespace bench {

// pauses.cpp
uint64_t CacheDrop(size_t scale);
uint64_t CacheTurnOver(size_t scale);

// processes.cpp
uint64_t SleepingThreads(size_t scale);
uint64_t ForkThreads(size_t scale);
uint64_t ForkBuffers(size_t scale);
uint64_t ForkChildren(size_t scale);

// buffers.cpp
uint64_t AlignedBlocks(size_t scale);
uint64_t ClearedBuffers(size_t scale);
uint64_t FilledBuffers(size_t scale);
uint64_t RefilledBuffer(size_t scale);
uint64_t VariedBuffers(size_t scale);
uint64_t SparseBuffers(size_t scale);

// calls.cpp
uint64_t LongSprintf(size_t scale);
uint64_t ShortStrings(size_t scale);
uint64_t OversizedFgets(size_t scale);

// copies.cpp
uint64_t SmallCopies(size_t scale);
uint64_t ThreadsFill(size_t scale);

}  // namespace bench

#endif  // HARDENED_BENCH_WORST_H
