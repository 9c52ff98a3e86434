// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/reader.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/uio.h>

#include "platform/bytes.h"
#include "platform/hardware.h"
#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "scan/descriptors.h"

namespace __hardened {
namespace {

constexpr uptr kHalf = Reader::kBufferSize / 2;
constexpr uptr kWorkOfEntry = 256;  // Of a page table, as so many bytes read.

// The bits of an entry in /proc/PID/pagemap.
constexpr u64 kIsPresent = u64{1} << 63, kIsSwapped = u64{1} << 62,
              kIsFile = u64{1} << 61;

// The kernel's PAGEMAP_SCAN, from Linux 6.7.
struct PageRegion {
  u64 begin, end, categories;
};
struct RegionQuery {
  static constexpr uptr kRequest = 0xc0606610;
  static constexpr u64 kFile = 4, kPresent = 8, kSwapped = 16, kZeroPage = 32;

  u64 size, flags, begin, end, walk_end, regions, most_regions, most_pages;
  u64 inverted, all_of, any_of, returned;
};

uptr RestOfPage(uptr address) { return PageSize() - address % PageSize(); }

}  // namespace

Reader::Reader(char *buffer, Consumer consume, Exclusion exclude, bool is_alone)
    : buffer_(buffer),
      consume_(consume),
      exclude_(exclude),
      is_alone_(is_alone) {
  if (MayBeConfined())
    return;
  // A filter that was inherited may kill for the rarer calls.
  // So may one that a raw system call has set since the last scan.
  AskAgainAboutFilter();
  if (!MayHaveFilter()) {
    thread_ = GetTid();
    way_ = kByVectors;
    if (!Copy(AddressOf(&thread_), sizeof(thread_)))
      way_ = kByProbing;
  }
  if (way_ != kByVectors && OpenScanPipe(pipe_))
    way_ = kByPipe;
  OpenPagemap();
  struct sysinfo system = {};
  has_swap_ = MayHaveFilter() || SystemCall(SYS_sysinfo, AddressOf(&system)) ||
              system.totalswap;
}

// An emulator may offer the file of its host, with other addresses or pages.
void Reader::OpenPagemap() {
  pagemap_ = OpenInProc("pagemap", true);
  u64 entry = 0;
  if (pagemap_ < 0)
    return;
  SystemCall(SYS_pread64, pagemap_, AddressOf(&entry), sizeof(entry),
             AddressOf(&entry) / PageSize() * sizeof(entry));
  if (!(entry & (kIsPresent | kIsSwapped))) {
    CloseScanDescriptor(pagemap_);
    pagemap_ = -1;
  }
}

Reader::~Reader() {
  Zero(AddressOf(buffer_), longest_copy_);  // It held the program's data.
  if (way_ == kByPipe) {
    CloseScanDescriptor(pipe_[0]);
    CloseScanDescriptor(pipe_[1]);
  }
  if (pagemap_ >= 0)
    CloseScanDescriptor(pagemap_);
}

bool Reader::survives_unmapping() const {
  return way_ != kByProbing || NeverHadThreads();
}

// Returns how many of the first bytes it copied to the buffer.
uptr Reader::Copy(uptr begin, uptr size) {
  sptr copied;
  if (way_ == kByPipe) {
    copied = SystemCall(SYS_write, pipe_[1], begin, size);
    if (copied > 0)
      copied = SystemCall(SYS_read, pipe_[0], AddressOf(buffer_), copied);
  } else {
    // The kernel pins the pages of the second range, which ends their sharing
    // with a forked child. It checks the tags of the first.
    iovec from = {At<void>(begin), size}, to = {buffer_, size};
    copied = IsTagging() ? SystemCall(SYS_process_vm_readv, thread_,
                                      AddressOf(&to), 1, AddressOf(&from), 1)
                         : SystemCall(SYS_process_vm_writev, thread_,
                                      AddressOf(&from), 1, AddressOf(&to), 1);
  }
  const uptr length = Max<sptr>(copied, 0);
  longest_copy_ = Max(longest_copy_, length);
  return RoundDownTo(length, 8);
}

// Returns how many of the first bytes it could read.
uptr Reader::ReadPiece(uptr begin, uptr size) {
  if (way_ == kByProbing) {
    exclude_(true);
    size = IsReadableWord(begin) ? Min(size, RestOfPage(begin)) : 0;
    consume_(begin, size);
    exclude_(false);
  } else {
    size = Copy(begin, Min(size, kHalf));
    consume_(AddressOf(buffer_), size);
  }
  bytes_read_ += Max(size, RestOfPage(begin));
  return size;
}

void Reader::ReadAll(uptr begin, uptr end) {
  // A pipe may refuse a whole piece for its last page.
  for (bool by_page = false; begin < end;) {
    const uptr rest = Min(end - begin, RestOfPage(begin));
    const uptr size = ReadPiece(begin, by_page ? rest : end - begin);
    begin += size ? size : by_page ? rest : 0;
    by_page = !size;
  }
}

void Reader::ReadTouched(uptr begin, uptr end, Kind kind) {
  // If nothing can change the pages, it is enough that the kernel could read
  // them. Emulators, which lack process_vm_writev, agree to any advice.
  constexpr int kPopulateRead = 22;
  const uptr first = RoundDownTo(begin, PageSize());
  if (begin >= end || !is_alone_ || way_ != kByVectors || kind >= kShared ||
      !Advise(first, RoundUpToPage(end) - first, kPopulateRead))
    return ReadAll(begin, end);
  consume_(begin, end - begin);
  bytes_read_ += end - begin;
}

void Reader::ReadUpFrom(uptr address, uptr most) {
  address = RoundDownTo(address, 8);
  for (const uptr end = address + most;
       address < end && ReadPiece(address, RestOfPage(address));)
    address += RestOfPage(address);
}

void Reader::ReadDownFrom(uptr address, uptr most) {
  address = RoundDownTo(address, PageSize());
  for (uptr done = PageSize(); done <= Min(most, address); done += PageSize()) {
    if (!IsReadableWord(address - done))
      return;
    if (way_ != kByProbing) {
      ReadAll(address - done, address - done + PageSize());
      continue;
    }
    // These are stacks and TLS, which the heap does not close.
    consume_(address - done, PageSize());
    bytes_read_ += PageSize();
  }
}

bool Reader::ReadByRegions(uptr begin, uptr end, Kind kind) {
  // A short answer cannot go far out of date.
  constexpr uptr kMostRegions = 256, kMostPages = 4096;
  const auto *regions = reinterpret_cast<PageRegion *>(buffer_ + kHalf);
  RegionQuery query = {};
  query.size = sizeof(query);
  query.begin = RoundDownTo(begin, PageSize());
  query.end = RoundUpToPage(end);
  query.regions = AddressOf(regions);
  query.most_regions = kMostRegions;
  query.most_pages = kMostPages;
  // These cost the kernel's walk as much as the others, so it has to list them.
  const u64 unwanted =
      RegionQuery::kZeroPage | (kind == kFile ? RegionQuery::kFile : 0);
  query.any_of = RegionQuery::kPresent | RegionQuery::kSwapped;
  query.returned = query.any_of | unwanted;
  while (query.begin < query.end) {
    const sptr count = SystemCall(SYS_ioctl, pagemap_, RegionQuery::kRequest,
                                  AddressOf(&query));
    if (count < 0)
      return has_regions_ = false;
    uptr bytes = 0;
    for (const PageRegion *region = regions; region < regions + count;
         ++region) {
      if (region->categories & unwanted)
        bytes_read_ +=
            (region->end - region->begin) / PageSize() * kWorkOfEntry;
      else
        ReadTouched(Max<uptr>(begin, region->begin),
                    Min<uptr>(end, region->end), kind);
      bytes += region->end - region->begin;
      query.begin = region->end;
    }
    if (static_cast<uptr>(count) < kMostRegions &&
        bytes < kMostPages * PageSize())
      break;
  }
  return true;
}

// query(first, &count) asks about up to `count` pages, and leaves a byte for
// each in the buffer's second half, with bit 0 set if it is to be read.
template <typename Query>
bool Reader::ReadByPages(uptr begin, uptr end, Kind kind, Query query) {
  const char *wanted = buffer_ + kHalf;
  for (uptr first = RoundDownTo(begin, PageSize()); first < end;) {
    uptr count = Min(kHalf, RoundUpToPage(end - first) / PageSize());
    if (!query(first, &count))
      return false;
    bytes_read_ += 4 * count;
    for (uptr page = FirstNonZero(AddressOf(wanted), count); page < count;
         ++page) {
      const uptr run = page;
      while (page < count && (wanted[page] & 1))
        ++page;
      ReadTouched(Max(begin, first + run * PageSize()),
                  Min(end, first + page * PageSize()), kind);
    }
    first += count * PageSize();
  }
  return true;
}

bool Reader::ReadByPagemap(uptr begin, uptr end, Kind kind) {
  const u64 unwanted = kind == kFile ? kIsFile : 0;
  return ReadByPages(
      begin, end, kind, [this, unwanted](uptr first, uptr *count) {
        const uptr entries = AddressOf(buffer_ + kHalf);
        *count = Min(*count, kHalf / 8);
        if (SystemCall(SYS_pread64, pagemap_, entries, *count * 8,
                       first / PageSize() * 8) != static_cast<sptr>(*count * 8))
          return false;
        for (uptr i = 0; i < *count; ++i) {
          const u64 entry = LoadWord(entries + 8 * i);
          *At<u8>(entries + i) =
              (entry & (kIsPresent | kIsSwapped)) && !(entry & unwanted);
        }
        return true;
      });
}

bool Reader::ReadByResidency(uptr begin, uptr end, Kind kind) {
  return ReadByPages(begin, end, kind, [this](uptr first, const uptr *count) {
    return FindResidentPages(first, *count * PageSize(),
                             reinterpret_cast<u8 *>(buffer_ + kHalf));
  });
}

void Reader::Read(uptr begin, uptr end, Kind kind) {
  begin = RoundUpTo(begin, 8);
  end = RoundDownTo(end, 8);
  const bool has_pagemap = pagemap_ >= 0;
  constexpr uptr kLong = 64 * kMiB;
  const bool is_long = end - begin > kLong;
  if (begin >= end)
    return;
  CountCall();
  if (kind == kInherited && !is_long && ReadByResidency(begin, end, kind))
    return;
  if (has_pagemap && has_regions_ && ReadByRegions(begin, end, kind))
    return;
  // mincore is the quicker on long ranges, but overlooks swapped pages.
  if (!has_swap_ && (is_long || !has_pagemap) &&
      ReadByResidency(begin, end, kind))
    return;
  if (has_pagemap && ReadByPagemap(begin, end, kind))
    return;
  if (kind == kHeap || !is_long)
    return ReadAll(begin, end);
  may_have_missed_ = true;
  ReadByResidency(begin, end, kind);
}

}  // namespace __hardened
