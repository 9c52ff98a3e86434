// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Reads memory that another thread may unmap or protect meanwhile, and skips
// the pages that were never touched. A Reader lasts for one scan.
//
// The kernel copies the pages through a pipe, so one that vanishes gives an
// error and no fault. /proc/self/pagemap tells which pages were touched.

#pragma once

#include "block/extent.h"

namespace __hardened {

// A range of memory of one kind, which decides the pages that are read.
struct Area {
  enum Kind : u8 {
    kWhole,      // It is read even if nothing tells what was touched.
    kAnonymous,  // An untouched page would be read as the one page of zeros.
    kFile,       // A private mapping, of which only the written pages count.
    kShared,     // Only the pages that this process has touched count.
    kInherited,  // Shared memory, of which all resident pages count.
    kResident,   // The kernel's own pages, which pagemap may not list.
  };

  uptr begin, end;
  Kind kind;
  bool is_one_mapping = false;  // As far as the list of mappings knows.
  // Where there is no pagemap, /proc/self/smaps gives these two.
  bool is_served = false;  // By userfaultfd: an absent page blocks its reader.
  uptr touched = 0;        // Bytes.
};

class Reader {
 public:
  static constexpr uptr kBufferSize = 64 * kKiB;

  // Gets each piece that was read, which may be a copy.
  using Consumer = void (*)(uptr begin, uptr size);

  // `is_alone` says that no thread and no signal handler can run meanwhile.
  Reader(char *buffer, Consumer consume, bool is_alone);
  ~Reader();
  Reader(const Reader &) = delete;
  void operator=(const Reader &) = delete;

  void Read(Area area);

  // Both read from `address` until they meet a page that cannot be read, or
  // have read `most`.
  void ReadUpFrom(uptr address, uptr most);
  void ReadDownFrom(uptr address, uptr most);

  // From now on, every area of the heap counts as served by userfaultfd.
  void NoteServedBlocks() { has_served_blocks_ = true; }

  // Whether it is safe to read what the program may unmap or protect.
  bool survives_unmapping() const;
  // The same for the heap's blocks, which only the program's code can protect.
  bool can_read_blocks() const;
  bool has_pagemap() const { return pagemap_ >= 0; }
  // Whether it has skipped pages that may have been touched.
  bool may_have_missed() const { return may_have_missed_; }
  // Whether something could not be read for a reason that may pass.
  void Fail() { has_failed_ = true; }
  bool has_failed() const { return has_failed_; }

  // The system calls for one area cost as much as this much reading.
  void CountCall() { work_ += 16 * kKiB; }
  void CountWork(u64 bytes) { work_ += bytes; }
  u64 work() const { return work_; }

 private:
  void OpenPipe();
  void OpenPagemap();
  bool CanAskResidency();
  bool ReadByRegions(const Area &area);
  template <typename Query, typename Visitor>
  bool ForEachRun(const Area &area, Query query, Visitor visit);
  bool ReadByPagemap(const Area &area);
  bool ReadByResidency(const Area &area, uptr most);
  void ReadWithoutPagemap(const Area &area);
  bool IsSafeInPlace(const Area &area, uptr present);
  void ReadAll(uptr begin, uptr end);
  uptr ReadPiece(uptr begin, uptr size);
  sptr Copy(uptr begin, uptr size);

  char *buffer_;  // Its second half is for the kernel's lists of pages.
  Consumer consume_;
  bool is_alone_;
  int pipe_[2] = {}, pagemap_ = -1;
  bool has_pipe_ = false, has_regions_ = true;
  bool has_asked_ = false, can_ask_residency_ = false;
  bool has_served_blocks_ = false;
  bool may_have_missed_ = false, has_failed_ = false;
  const Extent *last_extent_ = nullptr;  // That IsSafeInPlace has looked at.
  uptr safe_end_ = 0;  // Of its slabs if they are all safe; else 0.
  uptr longest_copy_ = 0;
  u64 work_ = 0;
};

}  // namespace __hardened
