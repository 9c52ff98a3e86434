// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The allocation patterns. Each does a fixed amount of work and returns a
// checksum of what it read back, which depends neither on addresses nor on the
// order in which threads run.

#ifndef HARDENED_BENCH_PATTERNS_H
#define HARDENED_BENCH_PATTERNS_H

#include <cstdint>

namespace bench {

// objects.cpp
uint64_t SmallChurn();
uint64_t WorkingSet();
uint64_t Containers();

// buffers.cpp
uint64_t MediumBuffers();
uint64_t LargeBuffers();
uint64_t ReallocGrowth();
uint64_t OneBuffer();

// threads.cpp
uint64_t ProducerConsumer();
uint64_t HandOff();
uint64_t ShortThreads();
uint64_t OnePrivateThread();
uint64_t TwoPrivateThreads();

}  // namespace bench

#endif  // HARDENED_BENCH_PATTERNS_H
