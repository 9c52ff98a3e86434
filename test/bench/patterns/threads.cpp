// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Patterns with threads. Their number is fixed, so that the work and the
// checksum are the same on every machine.

#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "blocks.h"
#include "patterns.h"

namespace bench {
namespace {

// Runs work(0) to work(count - 1), each in a new thread, and adds the results.
template <typename Work>
uint64_t InThreads(size_t count, Work work) {
  std::atomic<uint64_t> sum{0};
  std::vector<std::thread> threads;
  threads.reserve(count);
  for (size_t index = 0; index < count; ++index)
    threads.emplace_back([&sum, &work, index] { sum += work(index); });
  for (std::thread &thread : threads)
    thread.join();
  return sum;
}

// Blocks travel in batches, or the queue's lock would be all that is measured.
using Batch = std::array<Block, 256>;

class BoundedQueue {
 public:
  void Push(const Batch &batch) {
    std::unique_lock<std::mutex> lock(mutex_);
    has_room_.wait(lock, [this] { return pushed_ - popped_ < ring_.size(); });
    ring_[pushed_++ % ring_.size()] = batch;
    has_batch_.notify_one();
  }

  Batch Pop() {
    std::unique_lock<std::mutex> lock(mutex_);
    has_batch_.wait(lock, [this] { return pushed_ != popped_; });
    has_room_.notify_one();
    return ring_[popped_++ % ring_.size()];
  }

 private:
  std::mutex mutex_;
  std::condition_variable has_room_;
  std::condition_variable has_batch_;
  std::vector<Batch> ring_ = std::vector<Batch>(128);
  size_t pushed_ = 0;
  size_t popped_ = 0;
};

void ProduceBatches(BoundedQueue &queue, size_t count, Random random) {
  for (size_t sent = 0; sent < count; ++sent) {
    Batch batch;
    for (Block &block : batch)
      block = Produce(kObjectSize(random));
    queue.Push(batch);
  }
}

uint64_t ConsumeBatches(BoundedQueue &queue, size_t count) {
  uint64_t sum = 0;
  for (size_t received = 0; received < count; ++received) {
    for (const Block &block : queue.Pop())
      sum += Consume(block);
  }
  return sum;
}

uint64_t PrivateChurn(size_t /*thread*/) {
  return Churn(1'000, 10'000'000, kSmallSize);
}

}  // namespace

uint64_t ProducerConsumer() {
  constexpr size_t kPairs = 2;
  constexpr size_t kBatches = 3'000;
  BoundedQueue queue;
  return InThreads(2 * kPairs, [&queue](size_t index) -> uint64_t {
    if (index >= kPairs)
      return ConsumeBatches(queue, kBatches);
    ProduceBatches(queue, kBatches, Random(index));
    return 0;
  });
}

// Each lane is a server's worker. Its thread replaces some of the blocks that
// it inherited, then exits and leaves them all to its successor.
uint64_t HandOff() {
  return InThreads(4, [](size_t lane) {
    Pool pool(10'000, lane);
    for (int generation = 0; generation < 40; ++generation)
      std::thread([&pool] { pool.Churn(20'000, kObjectSize); }).join();
    return pool.Drain();
  });
}

uint64_t ShortThreads() {
  return InThreads(2, [](size_t lane) {
    uint64_t sum = 0;
    for (size_t task = 0; task < 4'000; ++task) {
      std::thread([&sum, seed = 2 * task + lane] {
        Pool pool(100, seed);
        pool.Churn(500, kObjectSize);
        sum += pool.Drain();
      }).join();
    }
    return sum;
  });
}

uint64_t OnePrivateThread() { return InThreads(1, PrivateChurn); }

uint64_t TwoPrivateThreads() { return InThreads(2, PrivateChurn); }

}  // namespace bench
