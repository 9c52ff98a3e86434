// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The reference's operations and checks.

#include "model.h"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace model {
namespace {

constexpr size_t kKiB = 1024;
constexpr size_t kGranule = 16;
constexpr size_t kSpan = 256;
// A range is a 48-bit address and a length under 16 MiB, both in granules.
constexpr int kLengthBits = 20;

// Contents repeat with a prime period, so a page in the wrong place shows.
constexpr size_t kPeriod = 251;
struct Pattern {
  constexpr Pattern() {
    for (size_t i = 0; i < sizeof(bytes); ++i)
      bytes[i] = 1 + i % kPeriod;
  }
  const uint8_t *At(size_t offset) const { return bytes + offset % kPeriod; }
  uint8_t bytes[kPeriod + kSpan] = {};
};
constexpr Pattern kPattern;
constexpr uint8_t kZeros[kSpan] = {};

// Visits the parts of a block that the model uses, up to `limit`. Page faults
// are slow, so most large blocks are only sampled.
template <typename Visit>
void ForEachSpan(size_t size, bool dense, size_t limit, Visit visit) {
  const auto clip = [&](size_t offset) {
    if (offset < limit)
      visit(offset, std::min(kSpan, limit - offset));
  };
  for (size_t offset = 0; offset < size;
       offset += dense || offset < 4 * kKiB ? kSpan : 60 * kKiB)
    clip(offset);
  clip(size - std::min(size, kSpan));
}

void CheckContents(const Block &block, bool dense, uint8_t tag, size_t limit) {
  ForEachSpan(block.size, dense, limit, [&](size_t offset, size_t length) {
    const uint8_t *written = kPattern.At(offset + tag);
    MODEL_CHECK(memcmp(block.data + offset, written, length) == 0);
  });
}

void CheckZero(const uint8_t *data, size_t size, bool dense) {
  ForEachSpan(size, dense, size, [data](size_t offset, size_t length) {
    MODEL_CHECK(memcmp(data + offset, kZeros, length) == 0);
  });
}

bool ChooseDense(size_t size, Choices *choices) {
  return size <= 16 * kKiB || (size <= 512 * kKiB && choices->OneIn(4));
}

Block ChooseRequest(Choices *choices) {
  Block request = {};
  request.size = ChooseSize(choices);
  request.family = static_cast<Family>(choices->Below(4) % 3);
  if (choices->OneIn(4))
    request.alignment = size_t{1} << choices->Below(22);
  else if (request.family == Family::kMalloc)
    request.zeroed = choices->OneIn(3);
  return request;
}

}  // namespace

void Disagree(const char *file, int line, const char *condition) {
  dprintf(STDERR_FILENO, "%s:%d: the model expected %s\n", file, line,
          condition);
  // libFuzzer saves its input on this signal.
  __builtin_trap();
}

size_t ChooseSize(Choices *choices) {
  const size_t kind = choices->Below(64);
  if (kind < 32)
    return choices->Below(129);
  if (kind < 48)
    return choices->Below(2 * kKiB);
  if (kind < 58) {
    const size_t quarters = 4 + choices->Below(4);
    const size_t edge = quarters << (3 + choices->Below(13));
    return edge + 2 - choices->Below(20);
  }
  if (kind < 61)
    return choices->Below(128 * kKiB);
  return 128 * kKiB + choices->Below(kind < 63 ? 512 * kKiB : 5120 * kKiB);
}

Model::Model(Rules rules) : rules_(rules), other_bytes_(heap::LiveBytes()) {
  heap::ForEachBlock(
      [](uintptr_t, size_t, void *count) { ++*static_cast<size_t *>(count); },
      &other_blocks_);
}

void Model::Step(Choices *choices) {
  const size_t kind = choices->Below(256);
  if (kind == 255)
    return heap::Trim(choices);
  if (kind >= 252)
    return Churn(choices);
  // A few entries are busy, and the others hold their blocks for long.
  const size_t index = choices->Below(kind < 128 ? 8 : kEntries);
  if (entries_[index].busy.exchange(true, std::memory_order_acquire))
    return;
  Operate(index, choices);
  entries_[index].busy.store(false, std::memory_order_release);
}

void Model::Operate(size_t index, Choices *choices) {
  const Block &block = entries_[index].block;
  if (!block.data) {
    const Block request = ChooseRequest(choices);
    return Allocate(index, request, ChooseDense(request.size, choices),
                    choices);
  }
  if (block.family != Family::kMalloc || choices->OneIn(3))
    return Free(index, choices);
  const size_t size = choices->OneIn(2)
                          ? ChooseSize(choices)
                          : block.size * (4 + choices->Below(12)) / 8;
  Reallocate(index, std::clamp<size_t>(size, 1, 8192 * kKiB),
             ChooseDense(size, choices), choices);
}

void Model::Resize(size_t index, size_t size, Choices *choices) {
  const Block &block = entries_[index].block;
  if (block.data && block.family == Family::kMalloc)
    return Reallocate(index, size, true, choices);
  Free(index, choices);
  Allocate(index, {nullptr, size, 0, Family::kMalloc, false}, true, choices);
}

// Enough blocks of one size to fill slabs and to pass through the quarantines.
void Model::Churn(Choices *choices) {
  Block request = {};
  request.size = ChooseSize(choices);
  Block blocks[512];
  const size_t count = choices->Below(
      std::min<size_t>(512, 4 + 512 * kKiB / (request.size + 1)));
  // The many small decisions here would use up a fuzzer's bytes.
  Choices details(count);
  for (size_t i = 0; i < count; ++i) {
    Block &block = blocks[i] = request;
    heap::Allocate(&block, &details);
    if (!block.data) {
      CheckNull();
    } else if (block.size) {
      MODEL_CHECK(!rules_.new_blocks_are_zero || !block.data[0]);
      block.data[0] = *kPattern.At(i);
    }
  }
  for (size_t i = 0; i < count; ++i) {
    if (!blocks[i].data)
      continue;
    MODEL_CHECK(!blocks[i].size || blocks[i].data[0] == *kPattern.At(i));
    heap::Free(blocks[i], &details);
  }
}

void Model::CheckNull() const {
  MODEL_CHECK(rules_.excuses_null && rules_.excuses_null());
}

void Model::Allocate(size_t index, Block request, bool dense,
                     Choices *choices) {
  Entry &entry = entries_[index];
  heap::Allocate(&request, choices);
  if (!request.data)
    return CheckNull();
  entry.block = request;
  entry.dense = dense;
  if (request.zeroed || rules_.new_blocks_are_zero)
    CheckZero(request.data, request.size, entry.dense);
  Admit(index, choices);
}

void Model::Reallocate(size_t index, size_t size, bool dense,
                       Choices *choices) {
  Entry &entry = entries_[index];
  Block &block = entry.block;
  ranges_[index].store(0, std::memory_order_relaxed);
  void *data = heap::Reallocate(block.data, size, choices);
  if (data) {
    block.data = static_cast<uint8_t *>(data);
    block.alignment = 0;
  } else {
    CheckNull();
    size = block.size;
  }
  CheckContents(block, entry.dense, entry.tag, std::min(size, block.size));
  entry.dense = dense;
  if (size > block.size && rules_.new_blocks_are_zero)
    CheckZero(block.data + block.size, size - block.size, entry.dense);
  block.size = size;
  Admit(index, choices);
}

// Checks a new block's place and size, and fills it.
void Model::Admit(size_t index, Choices *choices) {
  Entry &entry = entries_[index];
  const Block &block = entry.block;
  const auto address = reinterpret_cast<uintptr_t>(block.data);
  MODEL_CHECK(address % std::max(block.alignment, kGranule) == 0);
  MODEL_CHECK(heap::SizeOf(block.data, choices) == block.size);
  if (block.size) {
    const size_t offset = choices->Below(block.size);
    MODEL_CHECK(heap::BytesLeft(block.data + offset) == block.size - offset);
  }

  // An empty block has an address of its own too.
  const uint64_t begin = address / kGranule;
  const uint64_t length =
      (std::max<size_t>(block.size, 1) + kGranule - 1) / kGranule;
  for (const std::atomic<uint64_t> &range : ranges_) {
    const uint64_t other = range.load(std::memory_order_relaxed);
    const uint64_t other_begin = other >> kLengthBits;
    const uint64_t other_end = other_begin + other % (1 << kLengthBits);
    MODEL_CHECK(other_end <= begin || begin + length <= other_begin);
  }
  ranges_[index].store(begin << kLengthBits | length,
                       std::memory_order_relaxed);

  entry.tag += 1 + index % 7;
  ForEachSpan(
      block.size, entry.dense, block.size, [&](size_t offset, size_t size) {
        memcpy(block.data + offset, kPattern.At(offset + entry.tag), size);
      });
}

void Model::Free(size_t index, Choices *choices) {
  Entry &entry = entries_[index];
  if (!entry.block.data)
    return;
  CheckContents(entry.block, entry.dense, entry.tag, entry.block.size);
  ranges_[index].store(0, std::memory_order_relaxed);
  heap::Free(entry.block, choices);
  entry.block = {};
}

void Model::CheckEverything() const {
  size_t bytes = other_bytes_, blocks = 0;
  for (const Entry &entry : entries_) {
    if (!entry.block.data)
      continue;
    CheckContents(entry.block, entry.dense, entry.tag, entry.block.size);
    bytes += entry.block.size;
    ++blocks;
  }
  MODEL_CHECK(heap::LiveBytes() == bytes);

  struct Census {
    const Model *model;
    size_t ours, all;
  } census = {this, 0, 0};
  heap::ForEachBlock(
      [](uintptr_t begin, size_t size, void *context) {
        Census &found = *static_cast<Census *>(context);
        ++found.all;
        for (const Entry &entry : found.model->entries_)
          found.ours +=
              reinterpret_cast<uintptr_t>(entry.block.data) == begin &&
              entry.block.size == size;
      },
      &census);
  MODEL_CHECK(census.ours == blocks);
  MODEL_CHECK(census.all == blocks + other_blocks_);
}

void Model::FreeEverything(Choices *choices) {
  CheckEverything();
  for (size_t index = 0; index < kEntries; ++index)
    Free(index, choices);
  CheckEverything();
}

}  // namespace model
