// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "memory/metadata.h"

#include <sys/mman.h>

#include "memory/budget.h"
#include "memory/placement.h"
#include "platform/hardware.h"
#include "random/entropy.h"
#include "report/report.h"

namespace __hardened {
namespace {

constexpr uptr kSmallestChunk = 1536 * kKiB;  // Less than a huge page.

struct Run {
  uptr next, end;

  bool HasRoom(uptr size) const { return size <= end - next; }
  uptr Take(uptr size) { return (next += size) - size; }
};

// Starts each chunk but the first.
struct alignas(kCacheLine) ChunkHeader {
  const ChunkHeader *next;
  uptr size;
};

struct State {
  Mutex mutex;
  Atomic<const ChunkHeader *> chunks;
  Run chunk;
  Atomic<u32> last_generation;
  Atomic<uptr> mapped;
  alignas(kCacheLine) Entropy entropy;
};

HARDENED_FROZEN State *state;
HARDENED_FROZEN Random *start_up_random;

uptr MapChunk(uptr size, u64 (*random_word)()) {
  const uptr most_guard_pages = Max<uptr>(2, 64 * kKiB / PageSize());
  const uptr before = (1 + random_word() % most_guard_pages) * PageSize();
  const uptr after = (1 + random_word() % most_guard_pages) * PageSize();
  const uptr total = before + size + after;
  const uptr begin = Reserve(
      {Window::kMetadata, total, PageSize(), Accounting::kPooled, nullptr},
      random_word);
  if (!begin)
    return 0;
  const bool sealed = OpenSealed(begin + before, size);
  if (!sealed && !Protect(begin + before, size, Access::kReadWrite)) {
    Unmap(begin, total);
    return 0;
  }
  if (IsSealed() && !sealed)
    HARDENED_WARN("the system refused to seal %zu KiB of metadata\n",
                  size / kKiB);
  // Much of the metadata is touched sparsely.
  Advise(begin + before, size, MADV_NOHUGEPAGE);
  return begin + before;
}

// Adds a chunk of a quarter of all metadata, or just `needed` if that fails.
bool Grow(uptr needed) {
  needed = RoundUpToPage(needed + sizeof(ChunkHeader));
  uptr size = Max(needed, RoundUpToPage(state->mapped.Load() / 4));
  size =
      Max(size, Min(kSmallestChunk, RoundUpToPage(AddressSpaceLimit() / 32)));
  uptr chunk = MapChunk(size, RandomWord);
  if (!chunk && size > needed) {
    size = needed;
    chunk = MapChunk(size, RandomWord);
  }
  if (!chunk)
    return false;
  state->chunks.StoreRelease(new (At<void>(chunk))
                                 ChunkHeader{state->chunks.Load(), size});
  state->chunk = {chunk + sizeof(ChunkHeader), chunk + size};
  state->mapped.AddUnshared(size);
  return true;
}

}  // namespace

HARDENED_COLD void InitMetadata(Random *seed) {
  start_up_random = seed;
  const uptr chunk =
      MapChunk(kSmallestChunk, [] { return start_up_random->Next(); });
  start_up_random = nullptr;
  if (!chunk)
    ReportStartUpOutOfMemory();
  state = At<State>(chunk + PageSize());
  InitGeneration(chunk, &state->last_generation);
  state->chunk = {AddressOf(state + 1), chunk + kSmallestChunk};
  state->mapped.Store(kSmallestChunk);
  InitEntropy(&state->entropy, seed);
}

// Records of 8 KiB or more are touched sparsely. They come from the chunk's
// end, to keep the smaller ones dense.
void *AllocateMetadata(uptr size) {
  size = RoundUpTo(size, kCacheLine);
  // A fork may have left the chunk's bounds half written.
  ScopedLock lock(&state->mutex, [] { state->chunk = {}; });
  if (!state->chunk.HasRoom(size) && !Grow(size))
    return nullptr;
  return At<void>(size >= 2 * kSmallestPage ? state->chunk.end -= size
                                            : state->chunk.Take(size));
}

void *AllocateMetadataOrDie(uptr size) {
  void *memory = AllocateMetadata(size);
  if (!memory)
    ReportStartUpOutOfMemory();
  return memory;
}

uptr MetadataBytes() { return state->mapped.Load(); }

bool IsMetadata(uptr address) {
  for (const ChunkHeader *chunk = state->chunks.LoadAcquire(); chunk;
       chunk = chunk->next) {
    if (address - AddressOf(chunk) < chunk->size)
      return true;
  }
  return address - AddressOf(wiped_on_fork) < kSmallestChunk;
}

}  // namespace __hardened
