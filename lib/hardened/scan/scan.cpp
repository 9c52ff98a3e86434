// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/scan.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "block/origins.h"
#include "memory/budget.h"
#include "memory/gate.h"
#include "memory/metadata.h"
#include "platform/bytes.h"
#include "platform/libc.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "platform/vdso.h"
#include "primary/primary.h"
#include "primary/slab_pages.h"
#include "scan/descriptors.h"
#include "scan/roots.h"
#include "scan/shadow.h"
#include "secondary/secondary.h"

namespace __hardened {
namespace {

constexpr uptr kLeastTrigger = 2 * kMiB;
constexpr uptr kWorkOfRecord = 256;  // As so many bytes read.
// Beyond this many triggers and bytes, threads wait for a scan and none is put
// off.
constexpr uptr kMostTriggers = 4, kMostBacklog = 64 * kMiB;

struct alignas(kCacheLine) Stripe {
  Mutex mutex;
};

struct State {
  Mutex mutex;  // Held for the whole of a scan.
  Atomic<uptr> trigger;
  Atomic<u32> reading_in;  // The generation, while a scan reads; else 0.
  Atomic<u64> retry_ms;    // After a scan was put off.
  Shadow shadow;
  Stripe moves[16];
  Mutex findings_mutex;  // Guards the next two, and the unreached marks while a
                         // scan reads.
  ScanStats findings, last;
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
      const uptr start = base + __builtin_ctzl(rest);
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

template <typename Visitor>
void ForEachSlab(Visitor visit) {
  ForEachBin([&](Bin *bin) {
    bin->VisitSlabs(true, [&](Slab *slab) { visit(bin, slab); });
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
        state->shadow.AddLargeBlock(address, address + size + kMinAlignment);
      },
      nullptr);
}

// Step 2: each word that points to an unreached block pins it.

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
  return __atomic_load_n(&slab->unreached()[number / 64], __ATOMIC_RELAXED) >>
             number % 64 &
         1;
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
  const Block block = FindBlock(address);
  if (!IsUnreached(block, address))
    return;
  ScopedLock lock(&state->findings_mutex);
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
  slab->unreached()[number / 64] &= ~(u64{1} << number % 64);
  ++slab->pinned_slots;
  // It may never be used again, and so get no other check. Most pinned slots
  // have lost their pages, and the one page of zeros is quick to read.
  state->findings.bytes_read += 64 + block.extent->stride / 32;
  if (options().check_write_after_free && !IsZero(block.begin, block.size()))
    GetSlabTotals().dirty_slot.Store(block.begin);
}

void LockMoves(bool lock) {
  for (Stripe &stripe : state->moves) {
    if (lock)
      stripe.mutex.Lock();
    else
      stripe.mutex.Unlock();
  }
}

// Returns when every move that began earlier has ended.
void SetReading(bool is_reading) {
  state->reading_in.StoreRelease(is_reading ? Generation() : 0);
  for (Stripe &stripe : state->moves)
    ScopedLock wait(&stripe.mutex);
}

// A program that asks for whole pages may protect them at any moment.
bool IsSafeToProbe(const Block &block) {
  return !block.state.is_live() || block.alignment() < PageSize();
}

// Returns the bytes in use that it read.
uptr ReadSlab(Bin *bin, Slab *slab, Reader *reader) {
  const uptr slot_size = slab->extent->stride;
  const bool may_be_protected = slot_size >= PageSize();
  uptr carved, used;
  bool is_dense;
  {
    const LockedBin lock(bin);
    carved = slab->touched_slots;
    used = Min<uptr>(carved, slab->used_slots() - slab->held_slots);
    // Skipping a slot costs about as much as reading 128 bytes, or a few pages
    // if that takes system calls.
    is_dense =
        used && !(PagesOf(*slab, 0, carved - 1) & ~slab->prepared_pages) &&
        (carved - used) * slot_size <=
            Min(used, carved - used) * (may_be_protected ? 16 * kKiB : 256);
  }
  if (!used || !bin->class_id())
    return kWorkOfRecord;
  const uptr base = slab->slot(0).address(), before = reader->bytes_read();
  // The room after a slab's last slot may belong to the guard.
  const uptr gap = slot_size - slab->extent->capacity;
  const auto read = [=](uptr first, uptr end) {
    if (first == end)
      return;
    if (may_be_protected)
      reader->Read(base + first * slot_size, base + end * slot_size - gap,
                   Reader::kHeap);
    else
      ScopedMove::Search(base + first * slot_size,
                         (end - first) * slot_size - gap);
  };
  // The bits of a block that stays live do not change.
  const auto in_use = [slab](uptr i) {
    return ~(__atomic_load_n(slab->bitmap() + i, __ATOMIC_RELAXED) |
             __atomic_load_n(slab->held() + i, __ATOMIC_RELAXED));
  };
  if (may_be_protected && !reader->survives_unmapping()) {
    for (uptr slot = 0; slot < carved; ++slot) {
      if (IsSafeToProbe(FindBlock(base + slot * slot_size)))
        read(slot, slot + 1);
    }
  } else if (is_dense) {
    read(0, carved);
  } else {
    ForEachRun(carved, in_use, read);
  }
  return Min(used * slot_size,
             may_be_protected ? reader->bytes_read() - before : kUnlimited);
}

void ReadMemory(Reader &reader, uptr stack) {
  SetReading(true);
  const bool had_list = state->roots.Read(&reader, stack);
  for (const LargeBlock *block = ListLargeBlocksToRead(); block;
       block = block->next_to_read) {
    const uptr address = block->address();
    if (block->hold.Load() == kNotFreed &&
        (reader.survives_unmapping() || block->alignment < PageSize()))
      reader.Read(address, address + block->State().Load().size(),
                  Reader::kHeap);
  }
  uptr bytes = reader.bytes_read();
  ForEachSlab(
      [&](Bin *bin, Slab *slab) { bytes += ReadSlab(bin, slab, &reader); });
  SetReading(false);
  ScanStats &findings = state->findings;
  findings.bytes_read += bytes;
  if (!findings.shortfall)
    findings.shortfall =
        MayBeConfined()                ? "the process may be in a sandbox"
        : !reader.survives_unmapping() ? "process_vm_writev and pipe2 fail"
        : !had_list                    ? "/proc/self/maps cannot be read"
        : reader.may_have_missed()     ? "/proc/self/pagemap cannot be read"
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

// A handler could move a pointer, or jump out of the scan. With other threads,
// signals stay open: a collector may be waiting for this thread to take one.
class ScopedSignalBlock {
 public:
  ScopedSignalBlock() {
    // A fault or a filter's trap would be fatal if it were blocked.
    const u64 blocked = ~(u64{1} << (SIGSEGV - 1) | u64{1} << (SIGBUS - 1) |
                          u64{1} << (SIGSYS - 1));
    is_blocking_ =
        !MayBeConfined() && IsSingleThreaded() &&
        SystemCall(SYS_rt_sigprocmask, SIG_BLOCK, AddressOf(&blocked),
                   AddressOf(&old_), sizeof(old_)) == 0;
  }
  ~ScopedSignalBlock() {
    if (is_blocking_)
      SystemCall(SYS_rt_sigprocmask, SIG_SETMASK, AddressOf(&old_), 0,
                 sizeof(old_));
  }

  bool is_alone() const { return is_blocking_; }

 private:
  u64 old_ = 0;
  bool is_blocking_;
};

// A freed large block has given up its pages, so only its addresses, page
// tables and mappings count.
uptr Backlog(uptr trigger) {
  constexpr uptr kCellDiscount = 16, kMostCells = 4096;
  const NewlyHeld cells = NewlyHeldCells();
  const bool is_crowded =
      cells.blocks >= kMostCells || cells.bytes > AddressSpaceLimit() / 16;
  return GetSlabTotals().newly_held_bytes.Load() +
         Max(cells.bytes / kCellDiscount, is_crowded ? trigger : 0);
}

bool IsWanted(Urgency urgency) {
  const uptr trigger = state->trigger.Load(), backlog = Backlog(trigger);
  return urgency == Urgency::kIfDue ? backlog >= trigger
         : urgency == Urgency::kIfWorthwhile
             ? backlog >= trigger / 4
             : backlog || urgency == Urgency::kNow;
}

bool IsOverdue() {
  const uptr trigger = state->trigger.Load();
  return Backlog(trigger) >= Max(kMostBacklog, kMostTriggers * trigger);
}

// Needs the scan's lock. Returns false if it put the scan off.
bool ScanOnce(uptr stack, Urgency urgency, bool is_alone) {
  TakeLackOfDescriptors();
  state->roots.OpenList();
  Reader reader(state->buffer, ScopedMove::Search, LockMoves, is_alone);
  // A client can use up the descriptors, so that must not reduce the promise. A
  // limit that leaves none for a scan is the program's own doing, and lasts.
  constexpr uptr kLeastLimit = 8;
  if (TakeLackOfDescriptors() &&
      ((urgency < Urgency::kIfAnyIsNew && !IsOverdue()) ||
       ResourceLimit(RLIMIT_NOFILE) >= kLeastLimit)) {
    state->roots.CloseList();
    state->retry_ms.Store(NowMs() + 1);
    return false;
  }
  state->findings = {state->last.scans + 1, 0, 0, 0, {}, state->last.shortfall};
  SuspectHeldBlocks();
  if (state->shadow.is_empty()) {
    state->roots.CloseList();
    state->findings.bytes_read = state->last.bytes_read;
  } else {
    ReadMemory(reader, stack);
    ReleaseUnreached();
  }
  const uptr trigger = Max<uptr>(
      kLeastTrigger, state->findings.bytes_read / 100 * options().scan_percent);
  state->trigger.Store(trigger);
  ScopedLock lock(&state->findings_mutex);
  state->last = state->findings;
  return true;
}

NOINLINE bool ScanFromHere(Urgency urgency) {
  return WithRegistersOnStack(
      [urgency](uptr stack) { return ScanFrom(stack, urgency); });
}

}  // namespace

HARDENED_COLD void InitScan() {
  state = NewMetadataOrDie<State>();
  state->trigger.Store(kLeastTrigger);
  state->buffer = NewMetadataOrDie<char>(Reader::kBufferSize);
  state->shadow.Init();
  state->roots.Init();
}

uptr BytesReleasedByEachScan() { return state ? state->trigger.Load() : 0; }

// A scan that a fork stopped has released only what it had read in full, and
// the next one begins afresh.
NOINLINE bool ScanFrom(uptr stack, Urgency urgency) {
  const ScopedEntry entry;
  const ScopedSignalBlock block;
  // Threads that free faster than one can scan have to wait for it.
  if (urgency != Urgency::kIfDue || IsOverdue())
    state->mutex.Lock();
  else if (state->mutex.TryLock() == Mutex::kBusy)
    return false;
  const bool has_scanned =
      IsWanted(urgency) && ScanOnce(stack, urgency, block.is_alone());
  state->mutex.Unlock();
  return has_scanned;
}

bool Scan(Urgency urgency) {
  return IsWanted(urgency) &&
         (urgency != Urgency::kIfDue || IsOverdue() ||
          (!state->mutex.IsHeld() && NowMs() >= state->retry_ms.Load())) &&
         ScanFromHere(urgency);
}

void AwaitScan() { const ScopedLock lock(&state->mutex); }

NOINLINE uptr StackPointer() {
  // clang gives the frame's address on arm64, which is a little lower.
  return AddressOf(__builtin_dwarf_cfa());
}

NOINLINE void ClearDeadFrames() {
  uptr words[256];
  Zero(AddressOf(words), sizeof(words));
  asm volatile("" : : "r"(words) : "memory");
}

ScanStats GetScanStats() {
  ScopedLock lock(&state->findings_mutex);
  return state->last;
}

void ScopedMove::Begin() {
  mutex_ = &state
                ->moves[ThreadIdentity() * 0x9e3779b97f4a7c15 >>
                        (64 - Log2(ARRAY_SIZE(state->moves)))]
                .mutex;
  mutex_->Lock();
  overlaps_scan_ = state->reading_in.LoadAcquire() == Generation();
}

void ScopedMove::Search(uptr begin, uptr size) {
  state->shadow.Search(begin, size, Pin);
}

}  // namespace __hardened
