// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The reports for a copy or an instruction that touches the wrong memory.
// Unlike the rest, these are made at the faulty line itself.

#include "block/origins.h"
#include "block/tags.h"
#include "errors/errors.h"
#include "flags/options.h"
#include "secondary/unmapped_blocks.h"

namespace __hardened {

static bool IsInFreedBlock(const Block &block, uptr address) {
  return !block.state.is_live() && !block.state.was_never_used() &&
         address - block.begin < Max<uptr>(block.size(), 1);
}

void ReportBadCopy(uptr pointer, uptr length, bool writes, Call call) {
  const uptr address = WithoutTag(pointer);
  const Block block = FindNearestBlock(address);
  const bool stale =
      address - block.begin < block.size() && !HasTagOf(pointer, block);
  ErrorReport report(stale || IsInFreedBlock(block, address)
                         ? "use-after-free"
                         : "heap-buffer-overflow",
                     address);
  Printf("%s() with a %s of %zu byte%s ", call.function,
         writes ? "WRITE" : "READ", length, Plural(length));
  if (block.state.was_never_used())
    Printf("in a part of the heap that holds no block\n");
  else
    Printf("at offset %zd of a %s%zu-byte block\n",
           static_cast<sptr>(address - block.begin),
           block.state.is_live() ? "" : "freed ", block.size());
  // Offer check_copies=0 only where it would help. A bad write would still be
  // reported later, and a read of a freed large block would fault.
  if (!writes && !stale &&
      (block.state.is_live() || block.kind == Block::kSlot))
    report.OfferOption("check_copies=0");
  if (stale)
    Printf(
        "The pointer has the wrong tag: it is to an earlier block, or to a "
        "neighbour.\n");
  FinishReport(&report, block, call.pc);
}

HARDENED_REPORT static void ReportFaultInFreed(uptr address,
                                               const UnmappedBlock &block,
                                               Call access) {
  ErrorReport report("use-after-free", address);
  Printf("%s in a freed block of %zu bytes, at offset %zu\n", access.function,
         block.size, address - block.address);
  FinishReport(&report, block.origins, access.pc);
}

HARDENED_REPORT static void ReportWrongTag(uptr address, const Block &block,
                                           Call access) {
  ErrorReport report("use-after-free", address);
  Printf(
      "%s with the wrong tag at offset %zu of a %zu-byte block: the pointer is "
      "to an earlier block, or to a neighbour\n",
      access.function, address - block.begin, block.size());
  FinishReport(&report, block, access.pc);
}

HARDENED_REPORT static void ReportFaultBeside(uptr address, const Block &block,
                                              Call access) {
  const bool live = block.state.is_live();
  const bool before = !block.state.was_never_used() && address < block.begin;
  ErrorReport report(before ? "heap-buffer-underflow" : "heap-buffer-overflow",
                     address);
  const char *freed = live ? "" : "freed ";
  const uptr distance =
      before ? block.begin - address : address - block.begin - block.size();
  if (block.state.was_never_used())
    Printf("%s in a part of the heap that holds no block\n", access.function);
  else if (!block.size())
    Printf("%s at offset %zd of a %szero-size block\n", access.function,
           static_cast<sptr>(address - block.begin), freed);
  else
    Printf("%s %zu byte%s %s of a %s%zu-byte block\n", access.function,
           distance, Plural(distance),
           before ? "before the start" : "past the end", freed, block.size());
  if (block.kind == Block::kSlot && block.size())
    Printf(
        "That is the nearest block; the access may have run on from "
        "another.\n");
  FinishReport(&report, block, access.pc);
}

// The reports are separate functions to keep this frame small: a fault that is
// not the heap's may arrive on a small signal stack.
void ReportIfHeapFault(uptr address, Fault fault, Call access) {
  const Block block = FindNearestBlock(address);
  if (block.kind == Block::kForeign) {
    // If the address is mapped again, it is the program's by now.
    UnmappedBlock unmapped;
    if (fault == Fault::kUnmapped && FindUnmapped(address, &unmapped))
      ReportFaultInFreed(address, unmapped, access);
  } else if (block.state.is_live() && address - block.begin < block.size()) {
    // With the right tag, a live block faults only if the program has
    // protected it.
    if (fault == Fault::kWrongTag)
      ReportWrongTag(address, block, access);
  } else if (IsInFreedBlock(block, address)) {
    ReportFaultInFreed(address, {block.begin, block.size(), OriginsOf(block)},
                       access);
  } else {
    ReportFaultBeside(address, block, access);
  }
}

}  // namespace __hardened
