// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/search.h"

#include <sys/resource.h>

#include "block/origins.h"
#include "block/tags.h"
#include "memory/metadata.h"
#include "platform/bytes.h"
#include "platform/system.h"
#include "primary/primary.h"
#include "primary/slab_pages.h"
#include "scan/descriptors.h"
#include "scan/findings.h"
#include "scan/moves.h"
#include "scan/roots.h"
#include "scan/sandbox.h"
#include "scan/shadow.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

// Visiting a slab's record costs as much as reading this many bytes.
constexpr uptr kWorkOfRecord = 256;

struct State {
  Shadow shadow;
  Mutex mutex;  // Guards `findings` and the unreached marks while a scan reads.
  Findings findings;
  char *buffer;
  Roots roots;
};

HARDENED_FROZEN State *state;

// Calls visit(first, end) for each run of set bits in the words that `word`
// gives.
template <typename Word, typename Visitor>
ALWAYS_INLINE void ForEachRun(uptr bits, Word word, Visitor visit) {
  uptr first = 0, end = 0;
  for (uptr base = 0; base < bits; base += 64) {
    u64 rest = word(base / 64) & ~u64{0} >> (64 - Min<uptr>(bits - base, 64));
    while (rest) {
      const uptr start = base + __builtin_ctzll(rest);
      const u64 later = rest & (rest + (rest & -rest));
      if (start != end) {
        visit(first, end);
        first = start;
      }
      end = base + Log2(rest ^ later) + 1;
      rest = later;
    }
  }
  visit(first, end);
}

// Searches each range when the next is known, so that the processor fetches the
// start of that one meanwhile. Saves about a tenth of the search in cppcheck.
class Lookahead {
 public:
  void Search(uptr begin, uptr size) {
    PrefetchToRead(begin, Min(size, 2 * kKiB));
    Swap(begin, begin_);
    Swap(size, size_);
    PinWhatIsPointedTo(begin, size);
  }
  void Finish() { Search(0, 0); }

 private:
  uptr begin_ = 0, size_ = 0;
};

// Calls `finish` after each bin, while its slabs still cannot be closed.
template <typename Visitor, typename Action = void (*)()>
void ForEachSlab(
    Visitor visit, Action finish = [] {}) {
  ForEachBin([&](Bin *bin) {
    LockedBin(bin)->SetScanned(true);
    bin->VisitSlabs([&](Slab *slab) { visit(bin, slab); });
    finish();
    LockedBin(bin)->SetScanned(false);
  });
}

// Step 1: the blocks that are held now become unreached.

void SuspectSlots(Bin *bin, Slab *slab) {
  u64 *unreached = slab->unreached();
  {
    const LockedBin lock(bin);
    slab->pinned_slots = 0;
    if (!slab->held_slots)
      return;
    for (uptr i = 0, words = slab->bitmap_words(); i < words; ++i)
      unreached[i] = slab->held()[i];
  }
  const uptr base = slab->slot(0).address(), slot_size = slab->extent->stride;
  ForEachRun(
      slab->slots, [unreached](uptr i) { return unreached[i]; },
      [base, slot_size](uptr first, uptr end) {
        if (first != end)
          state->shadow.AddSlots(base + first * slot_size,
                                 base + end * slot_size);
      });
}

void SuspectHeldBlocks() {
  GetSlabTotals().newly_held_bytes.Store(0);
  state->shadow.Reset(GetSlabTotals().open_bytes.Read(), ReservedBytes());
  ForEachSlab(SuspectSlots);
  SuspectLargeBlocks(
      [](uptr address, uptr size, void *) {
        state->findings.work += 4 * kWorkOfRecord + size / 4096;
        state->shadow.AddLargeBlock(address, address + size + kMinAlignment);
      },
      nullptr);
}

// Step 2: each word that points to an unreached block pins it.

// The word with a slot's mark. A thread in realloc may pin blocks while the
// scanning one does, and both test a mark before they take the lock.
Atomic<u64> &UnreachedWord(Slab *slab, uptr number) {
  return *reinterpret_cast<Atomic<u64> *>(slab->unreached() + number / 64);
}

bool IsUnreached(const Block &block, uptr address) {
  // A pointer may lie just past the end, and have a tag in its low bits. A slot
  // has room for both.
  if (block.large)
    return block.large->hold.Load() == kUnreached &&
           address - block.begin < block.size() + kMinAlignment;
  if (block.kind != Block::kSlot || block.state.is_live() ||
      block.state.was_never_used())
    return false;
  Slab *slab = SlabOf(block.slot());
  const uptr number = block.index - slab->first;
  return UnreachedWord(slab, number).Load() >> number % 64 & 1;
}

void NoteIfOldest(PinnedBlock block) {
  for (PinnedBlock &other : state->findings.oldest) {
    if (!other.origins.freed.thread ||
        static_cast<s32>(block.origins.free_number -
                         other.origins.free_number) < 0)
      Swap(block, other);
    if (!block.origins.freed.thread)
      return;
  }
}

void Pin(uptr address) {
  PrefetchToRead(address);  // For the check of zeros below.
  const Block block = FindBlock(address);
  if (!IsUnreached(block, address))
    return;
  ScopedLock lock(&state->mutex);
  if (!IsUnreached(block, address))
    return;
  ++state->findings.pinned_blocks;
  state->findings.pinned_bytes += block.size();
  if (options().track_origins)
    NoteIfOldest({block.size(), OriginsOf(block)});
  if (block.large)
    return block.large->hold.Store(kHeld);
  Slab *slab = SlabOf(block.slot());
  const uptr number = block.index - slab->first;
  Atomic<u64> &marks = UnreachedWord(slab, number);
  marks.Store(marks.Load() & ~(u64{1} << number % 64));
  ++slab->pinned_slots;
  // Check for a write after free now: a pinned slot may never be used again,
  // and so get no other check. Most pinned slots have lost their pages, and the
  // one page of zeros is quick to read.
  state->findings.work += 64 + block.extent->stride / 32;
  if (options().check_write_after_free && !IsZero(block.begin, block.size()))
    NoteDirtySlot(block.begin);
}

// Reads a slot of a page or more by itself. Another thread may protect the
// whole pages in its block, so these are left out where that would fault. The
// kernel checks memory tags when it copies.
void ReadLongSlot(const Block &block, Reader *reader) {
  if (block.state.was_never_used() ||
      block.state.word() == block.state.Freed().word())
    return;
  const uptr end = block.begin + block.size();
  if (reader->can_read_blocks())
    return reader->Read(
        {PointerTo(block), PointerTo(block) + block.size(), Area::kResident});
  const uptr first_page = Min(RoundUpToPage(block.begin), end);
  const uptr last_page = Max(RoundDownTo(end, PageSize()), first_page);
  PinWhatIsPointedTo(block.begin, first_page - block.begin);
  if (block.begin % PageSize())
    PinWhatIsPointedTo(last_page, end - last_page);
  reader->CountCall();
}

void ReadSlab(Bin *bin, Slab *slab, Reader *reader, Lookahead *in_place) {
  const uptr slot_size = slab->extent->stride;
  const bool may_be_protected = slot_size >= PageSize();
  uptr carved, used;
  bool is_dense;
  u64 in_use[8 * sizeof(slab->free_words)];
  {
    const LockedBin lock(bin);
    carved = slab->touched_slots;
    used = Min<uptr>(carved, slab->used_slots() - slab->held_slots);
    // Read the whole slab if that is cheaper than skipping its free slots. Each
    // possible skip counts as reading 256 bytes, or 16 KiB if it takes system
    // calls.
    is_dense =
        used && !(PagesOf(*slab, 0, carved - 1) & ~slab->prepared_pages) &&
        (carved - used) * slot_size <=
            Min(used, carved - used) * (may_be_protected ? 16 * kKiB : 256);
    for (uptr i = 0; used && !is_dense && i * 64 < carved; ++i)
      in_use[i] = ~(slab->bitmap()[i] | slab->held()[i]);
  }
  reader->CountWork(kWorkOfRecord);
  if (!used || !bin->class_id())
    return;
  const uptr base = slab->slot(0).address();
  // The room after a slab's last slot may belong to the guard.
  const uptr gap = slot_size - slab->extent->capacity;
  const auto read = [=](uptr first, uptr end) {
    if (first == end)
      return;
    if (may_be_protected)
      reader->Read({base + first * slot_size, base + end * slot_size - gap,
                    Area::kWhole});
    else
      in_place->Search(base + first * slot_size,
                       (end - first) * slot_size - gap);
  };
  if (may_be_protected && (!reader->can_read_blocks() || IsTagging())) {
    for (uptr slot = 0; slot < carved; ++slot)
      ReadLongSlot(FindBlock(base + slot * slot_size), reader);
  } else if (is_dense) {
    read(0, carved);
  } else {
    ForEachRun(
        carved, [&in_use](uptr i) { return in_use[i]; }, read);
  }
  reader->CountWork(may_be_protected ? 0 : used * slot_size);
}

void ReadMemory(Reader *reader, uptr stack) {
  SetReading(true);
  const bool had_list = state->roots.Read(reader, stack);
  for (const LargeBlock *block = ListLargeBlocksToRead();
       block && reader->can_read_blocks(); block = block->next_to_read) {
    const uptr address = block->address();
    if (block->hold.Load() == kNotFreed)
      reader->Read(
          {address, address + block->State().Load().size(), Area::kWhole});
  }
  Lookahead in_place;
  ForEachSlab(
      [&](Bin *bin, Slab *slab) { ReadSlab(bin, slab, reader, &in_place); },
      [&in_place] { in_place.Finish(); });
  SetReading(false);
  Findings &findings = state->findings;
  findings.work += reader->work();
  if (!findings.shortfall && !reader->has_failed())
    findings.shortfall =
        ScanIsConfined()                ? "the process may be in a sandbox"
        : !reader->survives_unmapping() ? "no pipe can be opened"
        : !had_list                     ? "/proc/self/maps cannot be read"
        : reader->may_have_missed()     ? "/proc/self/pagemap cannot be read"
                                        : nullptr;
}

// Step 3: the blocks that are still unreached are released.

void ReleaseUnreached() {
  ForEachBin([](Bin *bin) { LockedBin(bin)->KeepQuarantined(); });
  ForEachSlab([](Bin *bin, Slab *slab) {
    const LockedBin locked(bin);
    if (slab->held_slots)
      locked->ReleaseUnreached(slab);
  });
  ReleaseUnreachedCells();
}

}  // namespace

HARDENED_COLD void InitSearch() {
  state = NewMetadataOrDie<State>();
  state->buffer = NewMetadataOrDie<char>(Reader::kBufferSize);
  state->shadow.Init();
  state->roots.Init();
}

bool SearchAndRelease(uptr stack, bool is_alone, bool is_urgent) {
  TakeShortage();
  Reader reader(state->buffer, PinWhatIsPointedTo, is_alone);
  state->roots.OpenList(reader.has_pagemap());
  // A client can use up the descriptors, so that must not reduce the promise. A
  // limit that leaves none for a scan is the program's own doing, and lasts.
  constexpr uptr kLeastLimit = 8;
  if (TakeShortage() &&
      (!is_urgent || ResourceLimit(RLIMIT_NOFILE) >= kLeastLimit)) {
    state->roots.CloseList();
    return false;
  }
  const Findings last = LastFindings();
  state->findings = {last.scans + 1, 0, 0, 0, {}, last.shortfall};
  SuspectHeldBlocks();
  if (state->shadow.is_empty()) {
    state->roots.CloseList();
    state->findings.work = last.work;
  } else {
    ReadMemory(&reader, stack);
    // After a failure every block stays held, until the next scan.
    if (!reader.has_failed())
      ReleaseUnreached();
  }
  PublishFindings(state->findings);
  return true;
}

void PinWhatIsPointedTo(uptr begin, uptr size) {
  state->shadow.Search(begin, size, Pin);
}

}  // namespace __hardened
