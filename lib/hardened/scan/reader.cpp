// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/reader.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>

#include "block/address_map.h"
#include "platform/bytes.h"
#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "primary/slab.h"
#include "scan/descriptors.h"
#include "scan/sandbox.h"

namespace __hardened {
namespace {

constexpr uptr kHalf = Reader::kBufferSize / 2;
// A page-table entry costs as much as reading this many bytes.
constexpr uptr kWorkOfEntry = 512;
constexpr uptr kLong = 64 * kMiB;

// The bits of an entry in /proc/PID/pagemap.
constexpr u64 kIsPresent = u64{1} << 63, kIsSwapped = u64{1} << 62,
              kIsFile = u64{1} << 61, kIsWatched = u64{1} << 57;

// The kernel's PAGEMAP_SCAN, from Linux 6.7.
struct PageRegion {
  u64 begin, end, categories;
};
struct RegionQuery {
  static constexpr uptr kRequest = 0xc0606610;
  static constexpr u64 kNotWatched = 2, kFile = 4, kPresent = 8, kSwapped = 16,
                       kZeroPage = 32;

  u64 size, flags, begin, end, walk_end, regions, most_regions, most_pages;
  u64 inverted, all_of, any_of, returned;
};

uptr RestOfPage(uptr address) { return PageSize() - address % PageSize(); }

}  // namespace

Reader::Reader(char *buffer, Consumer consume, bool is_alone)
    : buffer_(buffer), consume_(consume), is_alone_(is_alone) {
  if (ScanIsConfined())
    return;
  OpenPipe();
  OpenPagemap();
}

// A filter may allow the pipe and refuse its use.
void Reader::OpenPipe() {
  if (!OpenScanPipe(pipe_))
    return;
  const sptr copied = Copy(AddressOf(&work_), sizeof(work_));
  has_pipe_ = copied > 0;
  if (has_pipe_)
    return;
  has_failed_ = copied == -ENOMEM;
  CloseScanDescriptor(pipe_[0]);
  CloseScanDescriptor(pipe_[1]);
}

// An emulator may offer its host's pagemap, with other addresses or page sizes.
// So the file is used only if it shows this stack page as touched.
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
  if (has_pipe_) {
    CloseScanDescriptor(pipe_[0]);
    CloseScanDescriptor(pipe_[1]);
  }
  if (pagemap_ >= 0)
    CloseScanDescriptor(pagemap_);
}

bool Reader::survives_unmapping() const {
  return has_pipe_ || is_alone_ || NeverHadThreads();
}

bool Reader::can_read_blocks() const {
  return has_pipe_ || OtherThreadsHaveEnded();
}

// Returns how many of the first bytes it copied to the buffer, or minus an
// error number.
sptr Reader::Copy(uptr begin, uptr size) {
  const sptr written = SystemCall(SYS_write, pipe_[1], begin, size);
  // Even a write that fails can take a place in the pipe, until the next read.
  // Reading one byte more than was written shows whether another thread has
  // written to the descriptor.
  const uptr wanted = Max<sptr>(written, 0) + 1;
  const sptr got = SystemCall(SYS_read, pipe_[0], AddressOf(buffer_), wanted);
  longest_copy_ = Max(longest_copy_, wanted);
  return Max<sptr>(got, 0) == Max<sptr>(written, 0) ? written : -EIO;
}

// Returns how many of the first bytes it could read.
uptr Reader::ReadPiece(uptr begin, uptr size) {
  if (has_pipe_) {
    const sptr copied = Copy(begin, Min(size, kHalf));
    has_failed_ |= copied <= 0 && copied != -EFAULT;
    size = RoundDownTo(Max<sptr>(copied, 0), sizeof(uptr));
    consume_(AddressOf(buffer_), size);
  } else {
    size = IsReadableWord(begin) ? Min(size, RestOfPage(begin)) : 0;
    consume_(begin, size);
  }
  work_ += Max(size, RestOfPage(begin));
  return size;
}

void Reader::ReadAll(uptr begin, uptr end) {
  // A write to the pipe may fail as a whole because one later page is
  // unreadable. So retry with one page, and skip only a page that fails alone.
  for (bool by_page = false; begin < end && !has_failed_;) {
    const uptr rest = Min(end - begin, RestOfPage(begin));
    const uptr size = ReadPiece(begin, by_page ? rest : end - begin);
    begin += size ? size : by_page ? rest : 0;
    by_page = !size;
  }
}

// If nothing can change a mapping, and the kernel can copy from one of its
// pages, then all that are present can be read without the pipe.
bool Reader::IsSafeInPlace(const Area &area, uptr present) {
  if (!is_alone_ || !has_pipe_ || area.kind >= Area::kShared)
    return false;
  if (area.is_one_mapping)
    return Copy(present, 1) == 1;
  const Extent *extent = FindExtent(area.begin);
  if (!extent)
    return false;
  const auto is_safe = [this, present](uptr begin, uptr end) {
    return IsOneMapping(begin, end - begin) && Copy(present, 1) == 1;
  };
  // The slabs of an extent usually share a mapping, so one answer serves all.
  if (extent != last_extent_) {
    last_extent_ = extent;
    safe_end_ = extent->region.CellBegin(extent->cells_started);
    if (!extent->slots_size || !is_safe(SlabAt(*extent, 0)->begin, safe_end_))
      safe_end_ = 0;
  }
  return area.end <= safe_end_ ||
         is_safe(RoundDownTo(area.begin, PageSize()), RoundUpToPage(area.end));
}

void Reader::ReadUpFrom(uptr address, uptr most) {
  address = RoundDownTo(address, sizeof(uptr));
  for (uptr done = 0, size; done < most; done += size) {
    size = ReadPiece(address + done, RestOfPage(address + done));
    if (!size)
      return;
  }
}

void Reader::ReadDownFrom(uptr address, uptr most) {
  address = RoundDownTo(address, PageSize());
  for (uptr done = PageSize();
       done <= Min(most, address) && ReadPiece(address - done, PageSize());)
    done += PageSize();
}

bool Reader::ReadByRegions(const Area &area) {
  // Ask about few pages at a time, so that each answer is still fresh when its
  // pages are read.
  constexpr uptr kMostRegions = 256, kMostPages = 4096;
  const auto *regions = reinterpret_cast<PageRegion *>(buffer_ + kHalf);
  RegionQuery query = {};
  query.size = sizeof(query);
  query.begin = RoundDownTo(area.begin, PageSize());
  query.end = RoundUpToPage(area.end);
  query.regions = AddressOf(regions);
  query.most_regions = kMostRegions;
  query.most_pages = kMostPages;
  // Zero pages and a file's unwritten pages are not read. They cost the
  // kernel's walk as much as others, so they are listed, to count that work.
  const u64 unwanted = RegionQuery::kZeroPage |
                       (area.kind == Area::kFile ? RegionQuery::kFile : 0);
  query.any_of = RegionQuery::kPresent | RegionQuery::kSwapped;
  query.returned = query.any_of | unwanted | RegionQuery::kNotWatched;
  bool is_safe = false;
  while (query.begin < query.end) {
    const sptr count = SystemCall(SYS_ioctl, pagemap_, RegionQuery::kRequest,
                                  AddressOf(&query));
    if (count < 0)
      return has_regions_ = false;
    uptr bytes = 0;
    for (const PageRegion *region = regions; region < regions + count;
         ++region) {
      const uptr begin = Max<u64>(area.begin, region->begin);
      const uptr end = Min<u64>(area.end, region->end);
      const bool is_present = region->categories & RegionQuery::kPresent;
      // userfaultfd marks the absent pages that it watches as swapped.
      if ((region->categories & unwanted) ||
          !(is_present || (region->categories & RegionQuery::kNotWatched))) {
        work_ += (end - begin) / PageSize() * kWorkOfEntry;
      } else if (is_present &&
                 (is_safe = is_safe || IsSafeInPlace(area, begin))) {
        consume_(begin, end - begin);
        work_ += end - begin;
      } else {
        ReadAll(begin, end);
      }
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
// each in the buffer's second half. Calls visit(begin, end) for each run of
// pages that have bit 0 set there.
template <typename Query, typename Visitor>
bool Reader::ForEachRun(const Area &area, Query query, Visitor visit) {
  const char *wanted = buffer_ + kHalf;
  for (uptr first = RoundDownTo(area.begin, PageSize()); first < area.end;) {
    uptr count = Min(kHalf, DivideRoundingUp(area.end - first, PageSize()));
    if (!query(first, &count))
      return false;
    for (uptr page = FirstNonZero(AddressOf(wanted), count); page < count;
         ++page) {
      const uptr run = page;
      while (page < count && (wanted[page] & 1))
        ++page;
      if (run < page)
        visit(Max(area.begin, first + run * PageSize()),
              Min(area.end, first + page * PageSize()));
    }
    first += count * PageSize();
  }
  return true;
}

bool Reader::ReadByPagemap(const Area &area) {
  const u64 unwanted = area.kind == Area::kFile ? kIsFile : 0;
  const auto query = [this, unwanted](uptr first, uptr *count) {
    const uptr entries = AddressOf(buffer_ + kHalf);
    *count = Min(*count, kHalf / 8);
    if (SystemCall(SYS_pread64, pagemap_, entries, *count * 8,
                   first / PageSize() * 8) != static_cast<sptr>(*count * 8))
      return false;
    for (uptr i = 0; i < *count; ++i) {
      const u64 entry = LoadWord(entries + 8 * i);
      const bool is_touched = (entry & kIsPresent) ||
                              (entry & (kIsSwapped | kIsWatched)) == kIsSwapped;
      *At<u8>(entries + i) = is_touched && !(entry & unwanted);
      work_ += is_touched ? kWorkOfEntry : 32;
    }
    return true;
  };
  return ForEachRun(area, query,
                    [this](uptr begin, uptr end) { ReadAll(begin, end); });
}

// systemd's usual filter kills for mincore, and mincore overlooks swap.
bool Reader::CanAskResidency() {
  if (!has_asked_ && !ScanIsConfined()) {
    AskAgainAboutFilter();
    struct sysinfo system = {};
    can_ask_residency_ = !MayHaveFilter() &&
                         SystemCall(SYS_sysinfo, AddressOf(&system)) == 0 &&
                         !system.totalswap;
  }
  has_asked_ = true;
  return can_ask_residency_;
}

// Reads the pages that are in memory, unless they are more than `most` bytes.
bool Reader::ReadByResidency(const Area &area, uptr most) {
  const auto query = [this](uptr first, const uptr *count) {
    work_ += 4 * *count;
    return FindResidentPages(first, *count * PageSize(),
                             reinterpret_cast<u8 *>(buffer_ + kHalf));
  };
  uptr resident = 0;
  const auto count = [&resident](uptr begin, uptr end) {
    resident += end - begin;
  };
  const auto read = [this](uptr begin, uptr end) { ReadAll(begin, end); };
  return CanAskResidency() &&
         (area.end - area.begin <= most || ForEachRun(area, query, count)) &&
         resident <= most && ForEachRun(area, query, read);
}

// A process that has changed its user cannot open its pagemap. For a file or
// for shared memory, mincore counts pages that the process has not touched, and
// may count every page. Reading those would make them resident, so at most
// 4 MiB of them are read. An untouched anonymous page costs only time and a
// page table, so the limit for those is 1 GiB.
void Reader::ReadWithoutPagemap(const Area &area) {
  constexpr uptr kFew = 4 * kMiB;
  const bool is_anonymous = area.kind <= Area::kAnonymous;
  const uptr size = area.end - area.begin;
  const bool is_served =
      area.is_served || (has_served_blocks_ && FindExtent(area.begin));
  const uptr allowed = is_served                   ? 0
                       : area.kind == Area::kWhole ? size
                       : is_anonymous              ? kGiB
                                                   : kFew;
  const uptr most = area.touched + Min(allowed, size - Min(size, area.touched));
  if (ReadByResidency(area, is_anonymous ? size : most))
    return;
  if (size <= most)
    ReadAll(area.begin, area.end);
  else
    may_have_missed_ = true;
}

void Reader::Read(Area area) {
  area.begin = RoundUpTo(area.begin, sizeof(uptr));
  area.end = RoundDownTo(area.end, sizeof(uptr));
  if (area.begin >= area.end)
    return;
  CountCall();
  const uptr size = area.end - area.begin;
  if (area.kind == Area::kResident)
    return ReadAll(area.begin, area.end);
  if (!has_pagemap())
    return ReadWithoutPagemap(area);
  // After a change of user, mincore may call every page resident.
  if (area.kind == Area::kInherited && size <= kLong && CanAskResidency() &&
      static_cast<uptr>(SystemCall(kUserCall)) == getauxval(AT_EUID) &&
      ReadByResidency(area, size))
    return;
  if (has_regions_ && ReadByRegions(area))
    return;
  // Above 64 MiB, mincore is much quicker than reading the pagemap.
  if (area.kind <= Area::kAnonymous && size > kLong &&
      ReadByResidency(area, size))
    return;
  has_failed_ |= !ReadByPagemap(area);
}

}  // namespace __hardened
