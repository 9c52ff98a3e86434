// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "memory/placement.h"

#include <sys/auxv.h>

#include "report/report.h"

namespace __hardened {

// Wide enough for 22 bits of distance between two classes, and narrow enough to
// keep the page tables and the address map small.
constexpr u64 kWindowSize = u64{16} * kGiB;

HARDENED_FROZEN static uptr window_begin[3];
HARDENED_FROZEN static uptr first_window_size;  // 0 if hints are not used.
HARDENED_FROZEN static uptr widest_window_size;

// With 32 bits, the windows lie between the two places that an executable may
// have. That leaves all above them in one piece, for long mappings. The first
// blocks lie below 0x20000000, so that the scan takes no word of printable text
// for a pointer to one.
static void InitLowWindows(Random *random) {
  for (uptr &begin : window_begin)
    begin = 512 * kMiB + random->Below(64 * kMiB);
  window_begin[static_cast<uptr>(Window::kBlocks)] -= 256 * kMiB;
  first_window_size = 128 * kMiB;
  widest_window_size = 768 * kMiB;
}

HARDENED_COLD void InitPlacement(Random *random) {
  if (kIs32Bit)
    return InitLowWindows(random);
  // Where the kernel puts a mapping by itself tells how large the address space
  // is. The windows start in a quarter of it that no known runtime fixes: above
  // 0x2100'0000'0000 on x86-64, and so above ASan's shadow and CLISP's heap.
  // They end before the executable and its brk area.
  uptr top = getauxval(AT_SYSINFO_EHDR);
  if (!top) {
    top = Map(0, PageSize(), Access::kNone, Accounting::kPooled);
    if (!top)
      ReportStartUpOutOfMemory();
    Unmap(top, PageSize());
  }
  if (top < Saturate(4 * kWindowSize))
    return;
  const uptr eighth = Min<u64>(top, u64{1} << kAddressBits) / 8;
  for (uptr &begin : window_begin)
    begin = 2 * eighth + eighth / 16 + random->Below(2 * eighth);
  first_window_size = Min<u64>(kWindowSize, eighth);
  widest_window_size = eighth;
}

HARDENED_COLD uptr WindowForBlocks(uptr size) {
  const uptr top = getauxval(AT_SYSINFO_EHDR);
  return first_window_size ? window_begin[static_cast<uptr>(Window::kBlocks)]
                           : top - Min(top, size);
}

static uptr ReserveInWindow(const Placement &placement, u64 (*random_word)()) {
  constexpr int kMostDraws = 24, kMostMappings = 3;
  uptr window = first_window_size;
  for (int draws = 1, mappings = 0;
       draws <= kMostDraws && mappings < kMostMappings; ++draws) {
    const uptr hint =
        RoundUpTo(window_begin[static_cast<uptr>(placement.window)] +
                      random_word() % window,
                  placement.alignment);
    if (draws % 2 == 0)
      window = Min(2 * window, widest_window_size);
    if (placement.is_vacant && !placement.is_vacant(hint, placement.size))
      continue;
    const uptr address =
        Map(hint, placement.size, Access::kNone, placement.accounting);
    if (address == hint || !address)
      return address;
    Unmap(address, placement.size);
    ++mappings;
  }
  return kUnlimited;
}

static uptr ReserveAnywhere(const Placement &placement) {
  const uptr alignment = Max(placement.alignment, placement.granule);
  const uptr padded =
      RoundUpTo(placement.size, Max(placement.granule, PageSize())) +
      alignment - PageSize();
  const uptr begin = Map(0, padded, Access::kNone, placement.accounting);
  if (!begin)
    return 0;
  const uptr address = RoundUpTo(begin, alignment);
  const uptr end = address + placement.size;
  if (address > begin)
    Unmap(begin, address - begin);
  if (begin + padded > end)
    Unmap(end, begin + padded - end);
  return address;
}

// Holding an unwanted range makes the kernel offer another. If there is no
// other, failing the program would be worse than using it.
static uptr ReserveVacant(const Placement &placement, int tries) {
  const uptr address = ReserveAnywhere(placement);
  if (!address || !tries || !placement.is_vacant ||
      placement.is_vacant(address, placement.size))
    return address;
  const uptr other = ReserveVacant(placement, tries - 1);
  if (!other)
    return address;
  Unmap(address, placement.size);
  return other;
}

uptr Reserve(const Placement &placement, u64 (*random_word)()) {
  if (first_window_size && placement.size <= widest_window_size) {
    const uptr address = ReserveInWindow(placement, random_word);
    if (address != kUnlimited)
      return address;
  }
  constexpr int kMostTries = 8;
  return ReserveVacant(placement, kMostTries);
}

}  // namespace __hardened
