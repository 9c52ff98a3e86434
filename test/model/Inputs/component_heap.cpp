// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The model's heap, straight from the components.

#include <unistd.h>

#include "cache/cache_registry.h"
#include "heap.h"
#include "heap/allocator.h"
#include "heap/lifecycle.h"
#include "heap/limits.h"
#include "heap/reallocate.h"
#include "heap/upkeep.h"
#include "inspect/heap_check.h"
#include "inspect/inspection.h"
#include "platform/mapping.h"

namespace model::heap {

namespace hardened = __hardened;

constexpr hardened::Call kCall = {"the model", 0};

static hardened::Family FamilyOf(const Block &block) {
  if (block.family == Family::kMalloc)
    return hardened::Family::kMalloc;
  return block.family == Family::kNew ? hardened::Family::kNew
                                      : hardened::Family::kNewArray;
}

void Start() {
  hardened::InitHeap({true, nullptr, nullptr});
  hardened::FreezeGlobals();
  hardened::NoteProcessId(getpid());
  hardened::EnableOwnedCaches();
}

void Allocate(Block *block, Choices *choices) {
  const hardened::Request request = {block->size, FamilyOf(*block),
                                     block->alignment, 0, block->zeroed};
  const auto slowly = [&] { return hardened::AllocateSlowly(request, kCall); };
  block->data = static_cast<uint8_t *>(
      choices->OneIn(4) ? slowly()
                        : hardened::Allocate(request, kCall, slowly));
}

void Free(const Block &block, Choices *choices) {
  hardened::Claim claim =
      choices->OneIn(2) ? hardened::Claim::Sized(FamilyOf(block), block.size)
                        : hardened::Claim::Plain(FamilyOf(block));
  if (block.alignment)
    claim = claim.Aligned(block.alignment);
  hardened::Deallocate(block.data, claim, kCall, [&] {
    hardened::DeallocateSlowly(block.data, claim, kCall);
  });
}

void FreeSized(const Block &block) {
  hardened::DeallocateSlowly(
      block.data, hardened::Claim::Sized(FamilyOf(block), block.size), kCall);
}

void *Reallocate(void *data, size_t size, Choices *) {
  void *result = hardened::TryToReallocate(data, size, kCall);
  return result ? result : hardened::Reallocate(data, size, kCall);
}

size_t SizeOf(void *data, Choices *) {
  return hardened::BlockSize(data, kCall);
}

void Trim(Choices *choices) {
  if (choices->OneIn(4))
    hardened::MakeRoomFor(1);
  else
    hardened::TrimHeap();
}

void Check() { hardened::CheckHeap(kCall); }

size_t BytesLeft(const void *address) {
  const hardened::Block block =
      hardened::FindBlock(hardened::AddressOf(address));
  return block.state.is_live()
             ? block.begin + block.size() - hardened::AddressOf(address)
             : 0;
}

size_t LiveBytes() { return hardened::GetHeapTotals().live_bytes(); }

void ForEachBlock(Visitor visit, void *context) {
  hardened::ForEachLiveBlock(0, hardened::kUnlimited, visit, context);
}

}  // namespace model::heap
