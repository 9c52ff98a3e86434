// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Patterns of small objects in one thread.

#include <list>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "blocks.h"
#include "patterns.h"

namespace bench {
namespace {

std::string Word(size_t number) {
  return std::to_string(number) + std::string(number % 48, 'w');
}

// An inverted index: tree nodes, strings and growing vectors.
uint64_t BuildIndex(Random &random) {
  std::map<std::string, std::vector<uint32_t>> index;
  for (uint32_t position = 0; position < 120'000; ++position)
    index[Word(random.Size(1, 17))].push_back(position);
  const auto snapshot = index;
  uint64_t sum = 0;
  for (const auto &[word, positions] : snapshot)
    sum = sum * 31 + word.size() + positions.back();
  return sum;
}

// A cache that evicts its oldest entry: hash and list nodes, shared pointers.
uint64_t RunCache(Random &random) {
  constexpr size_t kCapacity = 50'000;
  std::unordered_map<size_t, std::shared_ptr<std::string>> cache;
  std::list<size_t> ages;
  uint64_t sum = 0;
  for (size_t request = 0; request < 250'000; ++request) {
    const size_t key = random.Below(4 * kCapacity);
    auto &value = cache[key];
    if (!value) {
      value = std::make_shared<std::string>(Word(key));
      ages.push_back(key);
    }
    sum += value->size() + static_cast<unsigned char>(value->front());
    if (ages.size() > kCapacity) {
      cache.erase(ages.front());
      ages.pop_front();
    }
  }
  return sum;
}

}  // namespace

uint64_t SmallChurn() { return Churn(1'000, 12'000'000, kSmallSize); }

uint64_t WorkingSet() { return Churn(250'000, 750'000, kObjectSize); }

uint64_t Containers() {
  Random random(1);
  uint64_t sum = 0;
  for (int round = 0; round < 2; ++round) {
    sum += BuildIndex(random);
    sum += RunCache(random);
  }
  return sum;
}

}  // namespace bench
