// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "errors/errors.h"

#include "block/canary.h"
#include "block/origins.h"
#include "block/tags.h"
#include "primary/primary.h"
#include "primary/slab.h"
#include "report/report.h"
#include "report/stack_trace.h"
#include "secondary/large_pages.h"
#include "secondary/unmapped_blocks.h"

namespace __hardened {
namespace {

HARDENED_REPORT void ReportFreed(uptr address, uptr size,
                                 const Origins &origins, bool frees,
                                 Call call) {
  ErrorReport report(frees ? "double-free" : "use-after-free", address);
  Printf("%s() of a %zu-byte block that is already free\n", call.function,
         size);
  FinishReport(&report, origins, call.pc);
}

void PrintWhere(uptr address, const Block &block) {
  if (block.kind == Block::kForeign) {
    Printf("a pointer that is not in the heap\n");
    Module module;
    const bool near_stack = address - AddressOf(&module) < 8 * kMiB;
    if (!near_stack && !FindModule(address, &module))
      Printf(
          "It may be from another allocator: that of a library which has its "
          "own, or "
          "which was loaded with dlmopen or RTLD_DEEPBIND.\n");
    return;
  }
  if (block.state.was_never_used()) {
    Printf("a pointer into the heap that was never allocated\n");
    return;
  }
  const bool before = address < block.begin;
  const uptr distance = before ? block.begin - address : address - block.begin;
  Printf("a pointer %zu byte%s %s a %s%zu-byte block\n", distance,
         Plural(distance),
         before                    ? "before"
         : distance < block.size() ? "inside"
                                   : "after the start of",
         block.state.is_live() ? "" : "freed ", block.size());
}

// The offset of the nearest damaged byte from the block's start. Damage after
// the block is preferred to damage before it, which gives a negative offset.
sptr FindDamage(const Block &block, uptr size) {
  if (block.large)
    return FindLargeDamage(*block.large, size);
  CHECK(block.extent);
  const Extent &extent = *block.extent;
  if (const u64 damage = SlackDamage(extent, block.begin, size))
    return static_cast<sptr>(size) + __builtin_ctzll(damage) / 8;
  if (const u64 damage = CanaryDamage(extent, block.begin + extent.capacity))
    return static_cast<sptr>(extent.capacity) + __builtin_ctzll(damage) / 8;
  const u64 before = CanaryDamage(extent, block.begin - kCanarySize);
  return before ? -1 - __builtin_clzll(before) / 8 : 0;
}

const char *AllocatorOf(Family family) {
  return family == Family::kMalloc ? "malloc or a relative"
         : family == Family::kNew  ? "operator new"
                                   : "operator new[]";
}

const char *DeallocatorOf(Family family) {
  return family == Family::kMalloc ? "free"
         : family == Family::kNew  ? "operator delete"
                                   : "operator delete[]";
}

void PrintLateness() {
  Printf(
      "This is detected late: the write happened earlier, and the stack shows "
      "the check.\n");
}

}  // namespace

void ReportNotLive(uptr pointer, bool frees, Call call) {
  const uptr address = WithoutTag(pointer);
  const Block block = FindBlock(address);
  if (block.begin == address && !HasTagOf(pointer, block)) {
    ErrorReport report(frees ? "double-free" : "use-after-free", address);
    Printf(
        "%s() of a pointer with the wrong tag: its block was freed, and the "
        "slot has been used again\n",
        call.function);
    report.Finish(call.pc);
  }
  // A block that is live again by now was free when the caller looked.
  if (block.begin == address && !block.state.was_never_used())
    ReportFreed(address, block.size(), OriginsOf(block), frees, call);
  // Another block may lie across the place of an unmapped one by now.
  UnmappedBlock unmapped;
  if (FindUnmapped(address, &unmapped) && unmapped.address == address)
    ReportFreed(address, unmapped.size, unmapped.origins, frees, call);
  ErrorReport report("invalid-free", address);
  Printf("%s() of ", call.function);
  PrintWhere(address, block);
  FinishReport(&report, block, call.pc);
}

void ReportRacingFree(uptr address, BlockState state, Call call) {
  ReportFreed(address, state.size(), OriginsOf(FindBlock(address)), true, call);
}

void ReportDamageAround(uptr address, uptr size, Call call) {
  const Block block = FindBlock(address);
  const sptr offset = FindDamage(block, size);
  if (offset >= 0) {
    const uptr overflow = offset;
    ErrorReport report("heap-buffer-overflow", address);
    report.OfferOption("canaries=0");
    Printf(
        "%s() of a %zu-byte block that was written past its end, at offset "
        "%zu\n",
        call.function, size, Max(overflow, size));
    if (!block.large && overflow > block.extent->capacity)
      Printf("An underflow of the next block can look the same.\n");
    PrintLateness();
    FinishReport(&report, block, call.pc);
  }
  ErrorReport report("heap-buffer-underflow", address);
  report.OfferOption("canaries=0");
  Printf(
      "%s() of a %zu-byte block that was written before its start, at offset "
      "%zd\n",
      call.function, size, offset);
  if (!block.large && block.index > SlabOf(block.slot())->first &&
      (CanaryDamage(*block.extent, address - kCanarySize) & 0xffff))
    Printf("An overflow of the previous block can look the same.\n");
  PrintLateness();
  FinishReport(&report, block, call.pc);
}

void ReportDirtySlotIfAny(const char *function) {
  Atomic<uptr> &dirty_slot = GetSlabTotals().dirty_slot;
  if (LIKELY(!dirty_slot.Load()))
    return;
  if (const uptr address = dirty_slot.Exchange(0))
    ReportDirtySlot(address, FindBlock(address).state, {function, 0});
}

void ReportDirtySlot(uptr address, BlockState state, Call call) {
  const Block block = FindBlock(address);
  CHECK(block.extent);
  const uptr offset = FirstNonZero(address, block.extent->capacity);
  const bool unused = state.was_never_used();
  ErrorReport report(unused ? "heap-buffer-overflow" : "write-after-free",
                     address);
  report.OfferOption("check_write_after_free=0");
  if (call.function)
    Printf("%s() found ", call.function);
  else
    Printf("releasing idle memory found ");
  if (unused)
    Printf("a stray write at offset %zu of a slot that was never used\n",
           offset);
  else
    Printf(
        "a %zu-byte block that was written after it was freed, at "
        "offset %zu\n",
        state.size(), offset);
  if (!unused && offset >= state.size())
    Printf("An overflow of the block before it was freed can look the same.\n");
  PrintLateness();
  FinishReport(&report, block, call.pc);
}

HARDENED_REPORT static void ReportWrongFamily(const Block &block, Call call) {
  ErrorReport report("alloc-dealloc-mismatch", block.begin);
  Printf("%s() of a %zu-byte block from %s, which needs %s\n", call.function,
         block.size(), AllocatorOf(block.state.family()),
         DeallocatorOf(block.state.family()));
  report.OfferOption("dealloc_type_mismatch=0");
  FinishReport(&report, block, call.pc);
}

HARDENED_REPORT static void ReportWrongSize(const Block &block, uptr size,
                                            Call call) {
  ErrorReport report("dealloc-size-mismatch", block.begin);
  Printf("%s() of a %zu-byte block with size %zu\n", call.function,
         block.size(), size);
  report.OfferOption("delete_size_mismatch=0");
  FinishReport(&report, block, call.pc);
}

HARDENED_REPORT static void ReportWrongAlignment(const Block &block,
                                                 const Claim &claim,
                                                 Call call) {
  ErrorReport report("dealloc-size-mismatch", block.begin);
  Printf("%s() of a %zu-byte block with ", call.function, block.size());
  if (claim.has_alignment)
    Printf("alignment %zu", claim.alignment);
  else
    Printf("no alignment");
  if (block.alignment())
    Printf(", but it was allocated with alignment %zu\n", block.alignment());
  else
    Printf(", but it was allocated with no alignment\n");
  report.OfferOption("delete_size_mismatch=0");
  FinishReport(&report, block, call.pc);
}

void ReportBadFree(uptr pointer, const Block &block, const Claim &claim,
                   Call call) {
  if (PointerTo(block) != pointer || !block.state.is_live())
    ReportNotLive(pointer, true, call);
  if (claim.family != block.state.family())
    ReportWrongFamily(block, call);
  if (claim.has_size && claim.size != block.size())
    ReportWrongSize(block, claim.size, call);
  ReportWrongAlignment(block, claim, call);
}

void ReportTooBig(uptr size, uptr most, Call call) {
  ErrorReport report("allocation-size-too-big");
  Printf("%s() of %zu bytes, but the most allowed is %zu\n", call.function,
         size, most);
  report.Finish(call.pc);
}

void ReportCountOverflow(uptr count, uptr size, Call call) {
  ErrorReport report("calloc-overflow");
  Printf("%s() of %zu elements of %zu bytes, which overflows size_t\n",
         call.function, count, size);
  report.Finish(call.pc);
}

void ReportInvalidAlignment(uptr alignment, const char *rule, Call call) {
  ErrorReport report("invalid-allocation-alignment");
  Printf("%s() with alignment %zu, which must be %s\n", call.function,
         alignment, rule);
  report.Finish(call.pc);
}

void ReportOutOfMemory(uptr size, Call call) {
  ErrorReport report("out-of-memory");
  Printf("%s() of %zu bytes, which the system does not have\n", call.function,
         size);
  report.Finish(call.pc);
}

void ReportRssLimit(uptr resident, const char *option, uptr limit_mb,
                    Call call) {
  ErrorReport report("rss-limit-exceeded");
  Printf("%s() with %zu MiB resident, but %s is %zu\n", call.function,
         DivideRoundingUp(resident, kMiB), option, limit_mb);
  report.Finish(call.pc);
}

}  // namespace __hardened
