// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "inspect/heap_check.h"

#include "block/canary.h"
#include "errors/errors.h"
#include "flags/options.h"
#include "memory/gate.h"
#include "platform/system.h"
#include "primary/primary.h"
#include "primary/slab_pages.h"
#include "secondary/large_pages.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

bool HasDamageAround(const Extent &extent, uptr address, uptr size) {
  // The program may have protected a block that is page-aligned or at least a
  // page long, so probe before reading its canaries.
  const bool may_be_protected =
      IsAligned(address, PageSize()) || size >= PageSize();
  if (may_be_protected && !(IsReadableWord(RoundDownTo(address + size, 4)) &&
                            IsReadableWord(address - 4)))
    return false;
  return DamageAround(extent, address, size);
}

// With the gate closed, each other thread may still finish one call. So damage
// counts only if no thread is freeing or resizing the block, and two looks both
// find it with the state unchanged.
bool IsDamaged(Slot slot) {
  const BlockState state = slot.word().Load();
  const auto looks_damaged = [&] {
    const bool is_damaged =
        state.is_live()
            ? options().canaries &&
                  HasDamageAround(*slot.extent, slot.address(), state.size())
            : WasWrittenAfterFree(slot);
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    return is_damaged && slot.word().Load().word() == state.word();
  };
  return state.size() && !state.is_seized() && looks_damaged() &&
         looks_damaged();
}

uptr FindDamagedBlock() {
  uptr found = 0;
  ForEachBin([&found](Bin *bin) {
    LockedBin(bin)->store().ForEachSlab([&found](const Slab *slab) {
      for (uptr number = 0; !found && number < slab->touched_slots; ++number)
        found =
            IsDamaged(slab->slot(number)) ? slab->slot(number).address() : 0;
    });
  });
  ForEachLargeBlock(
      [](uptr address, uptr size, void *result) {
        const LargeBlock *block = FindBlock(address).large;
        if (block && size && options().canaries && IsReadableWord(address) &&
            HasLargeDamageAtFree(*block, size))
          *static_cast<uptr *>(result) = address;
      },
      &found);
  return found;
}

}  // namespace

void CheckHeap(Call call) {
  const InsideHeap inside;
  CloseGate();
  const Block block = FindBlock(FindDamagedBlock());
  OpenGate();
  if (block.state.is_live())
    ReportDamageAround(block.begin, block.size(), call);
  if (block.begin)
    ReportDirtySlot(block.begin, block.state, call);
}

}  // namespace __hardened
