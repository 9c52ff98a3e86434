// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A cache's lanes, and the passing of caches from thread to thread.

#include <map>
#include <set>
#include <thread>

#include "cache/cache_registry.h"
#include "memory/metadata.h"
#include "primary/primary.h"
#include "support.h"

namespace __hardened {
namespace {

Cache *NewCache(uptr arena) {
  auto *cache = NewMetadataOrDie<Cache>();
  cache->arena = arena;
  cache->Reseed();
  return cache;
}

SlotRef Take(Cache *cache, uptr bin) {
  CHECK(cache->CanTake(bin) || cache->Refill(bin));
  return SlotRef(cache->Take(bin).slot());
}

void Put(Cache *cache, uptr bin, SlotRef ref) {
  CHECK(cache->CanPut(bin) || cache->MakeRoom(bin));
  cache->Put(bin, ref);
}

// Returns the least wait of any slot, in frees.
uptr LeastWait(Cache *cache, uptr bin, uptr steps, uptr flush_period) {
  std::map<u64, uptr> freed_at;
  uptr least = kUnlimited;
  for (uptr step = 0; step < steps; ++step) {
    const SlotRef ref = Take(cache, bin);
    if (freed_at.count(ref.word()))
      least = Min(least, step - freed_at[ref.word()]);
    freed_at[ref.word()] = step;
    Put(cache, bin, ref);
    if (step % flush_period == 0)
      cache->Flush(bin);
  }
  return least;
}

TEST(Cache, SlotsOfEveryClassWaitDespiteFlushes) {
  uptr partition = 1;
  for (const bool deep : {false, true}) {
    const ScopedThaw thaw;
    current_options.deep_quarantine = deep;
    for (uptr class_id = 0; class_id < kNumClasses; ++class_id) {
      const uptr queue = DepthsOf(class_id).thread_stage.queue_length;
      const uptr least = LeastWait(NewCache(1), BinIndex(partition, class_id),
                                   8 * queue + 200, 7);
      ASSERT_TRUE(least > queue && least != kUnlimited) << class_id;
    }
    ++partition;
  }
}

TEST(Cache, ASteadyStateLeavesTheBinAlone) {
  const uptr bin = BinIndex(3, ClassOf(64));
  Cache *cache = NewCache(1);
  LeastWait(cache, bin, 1000, kUnlimited);
  // A second lock by this thread would hang.
  const LockedBin held(GetBin(1, bin));
  std::set<u64> seen;
  for (int i = 0; i < 20000; ++i) {
    const SlotRef ref = Take(cache, bin);
    seen.insert(ref.word());
    Put(cache, bin, ref);
  }
  EXPECT_LT(seen.size(), 520U);
}

TEST(Cache, AFlushLeavesOnlyTheQuarantineAndSlotsGoToTheirOwnArena) {
  const uptr class_id = ClassOf(64), bin = BinIndex(4, class_id);
  Cache *taker = NewCache(1), *freer = NewCache(2);
  std::vector<SlotRef> refs(5000);
  for (SlotRef &ref : refs)
    ref = Take(taker, bin);
  for (const SlotRef ref : refs)
    Put(freer, bin, ref);
  freer->Flush(bin);
  BinStats stats[kNumClasses] = {};
  freer->AddStats(stats);
  EXPECT_EQ(stats[class_id].cached_blocks, 0U);
  EXPECT_EQ(stats[class_id].quarantined_blocks,
            DepthsOf(class_id).thread_stage.queue_length);
  EXPECT_GT(ReturnedBytes(1, bin), 4000 * SlotSizeOf(class_id));
  EXPECT_EQ(ReturnedBytes(2, bin), 0U);
}

Cache *CacheOfNewThread() {
  Cache *cache = nullptr;
  std::thread([&cache] {
    for (int i = 0; i < 1000 && !owned_cache; ++i)
      const ScopedCache loan(false);
    cache = owned_cache;
  }).join();
  return cache;
}

TEST(Cache, AThreadEarnsACacheAndLeavesItToTheNext) {
  std::set<Cache *> caches;
  for (int i = 0; i < 50; ++i)
    caches.insert(CacheOfNewThread());
  EXPECT_EQ(caches.size(), 1U);
  EXPECT_NE(*caches.begin(), nullptr);
}

}  // namespace
}  // namespace __hardened
