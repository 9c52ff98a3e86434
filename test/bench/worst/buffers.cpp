// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Blocks whose cost depends on their alignment, or on what is written to them.

#include <vector>

#include "../patterns/blocks.h"
#include "gauges.h"
#include "worst.h"

namespace bench {
namespace {

Block ProduceAligned(size_t size) {
  const Block block{Checked(aligned_alloc(size, size)), size};
  Fill(block.data, size);
  return block;
}

// Reads one byte only: the rest would hide the allocator behind cache misses.
uint64_t Release(Block block) { return Consume({block.data, 1}); }

uint64_t ReplaceAligned(size_t size, size_t count, const char *label) {
  constexpr int kSteps = 20'000;
  Random random(size);
  std::vector<Block> blocks(count);
  for (Block &block : blocks)
    block = ProduceAligned(size);
  uint64_t sum = 0;
  const double start = CpuMs();
  for (int step = 0; step < kSteps; ++step) {
    Block &block = blocks[random.Below(count)];
    sum += Release(block);
    block = ProduceAligned(size);
  }
  Report(label, (CpuMs() - start) * 1e3 / kSteps);
  for (const Block &block : blocks)
    sum += Release(block);
  return sum;
}

uint64_t ReplaceLarge(size_t scale, Use use) {
  return Churn(scale * 8, scale * 150, kLargeSize,
               [use](Random &) { return use; });
}

}  // namespace

uint64_t AlignedBlocks(size_t scale) {
  uint64_t sum = 0;
  for (size_t kib = 8; kib <= 64; kib *= 2) {
    char label[64];
    (void)snprintf(label, sizeof label, "replacing %zu KiB, us", kib);
    sum += ReplaceAligned(kib * kKiB, scale * 96 * kKiB / kib, label);
  }
  return sum;
}

uint64_t ClearedBuffers(size_t scale) {
  return ReplaceLarge(scale, Use::kClear);
}

uint64_t FilledBuffers(size_t scale) { return ReplaceLarge(scale, Use::kFill); }

// A scratch buffer for each request, a little too large to be a small block.
uint64_t RefilledBuffer(size_t scale) {
  return Churn(scale, 10'000, [](Random &) { return 300 * kKiB; });
}

// The same with requests of any size, so that old pages seldom fit.
uint64_t VariedBuffers(size_t scale) {
  return Churn(scale, 2'000,
               [](Random &random) { return random.Size(256 * kKiB, 3); });
}

// Room for the largest input, taken anew for each small one.
uint64_t SparseBuffers(size_t scale) {
  return Churn(
      scale, 10'000, [](Random &) { return 7 * kMiB; },
      [](Random &) { return Use::kTouch; });
}

}  // namespace bench
