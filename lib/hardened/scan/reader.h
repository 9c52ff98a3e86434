// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Reads memory that another thread may unmap or protect meanwhile, and skips
// the pages that were never touched. A Reader lasts for one scan, and uses the
// best means that the kernel and the sandbox allow.

#pragma once

#include "platform/common.h"

namespace __hardened {

class Reader {
 public:
  static constexpr uptr kBufferSize = 64 * kKiB;

  // Gets each piece that was read, which may be a copy.
  using Consumer = void (*)(uptr begin, uptr size);
  // Brackets each read that is only safe while the heap closes no pages.
  using Exclusion = void (*)(bool begins);

  enum Kind : u8 {
    kHeap,       // All of it is read, if it is not known what was touched.
    kPrivate,    // Such a range is skipped if it is very long.
    kFile,       // The same; only pages that were written count.
    kShared,     // Only pages that this process has touched count.
    kInherited,  // Shared memory, of which all resident pages count.
  };

  // `is_alone` says that no thread and no signal handler can run meanwhile.
  Reader(char *buffer, Consumer consume, Exclusion exclude, bool is_alone);
  ~Reader();
  Reader(const Reader &) = delete;
  void operator=(const Reader &) = delete;

  void Read(uptr begin, uptr end, Kind kind);

  // Both read from `address` until they meet a page that cannot be read, or
  // have read `most`.
  void ReadUpFrom(uptr address, uptr most);
  void ReadDownFrom(uptr address, uptr most);

  // Whether it is safe to read what the program may unmap.
  bool survives_unmapping() const;
  // Whether it has skipped pages that may have been touched.
  bool may_have_missed() const { return may_have_missed_; }
  // A system call, or a line of /proc/self/maps, costs as much as a page of
  // reading.
  void CountCall() { bytes_read_ += 4 * kKiB; }
  // Its work so far, in bytes.
  uptr bytes_read() const { return bytes_read_; }

 private:
  enum Way : u8 { kByVectors, kByPipe, kByProbing };

  void OpenPagemap();
  bool ReadByRegions(uptr begin, uptr end, Kind kind);
  template <typename Query>
  bool ReadByPages(uptr begin, uptr end, Kind kind, Query query);
  bool ReadByPagemap(uptr begin, uptr end, Kind kind);
  bool ReadByResidency(uptr begin, uptr end, Kind kind);
  void ReadAll(uptr begin, uptr end);
  void ReadTouched(uptr begin, uptr end, Kind kind);
  uptr ReadPiece(uptr begin, uptr size);
  uptr Copy(uptr begin, uptr size);

  char *buffer_;  // Its second half is for the kernel's lists of pages.
  Consumer consume_;
  Exclusion exclude_;
  Way way_ = kByProbing;
  uptr thread_ = 0;
  int pipe_[2] = {}, pagemap_ = -1;
  bool is_alone_;
  bool has_regions_ = true, has_swap_ = true, may_have_missed_ = false;
  uptr bytes_read_ = 0, longest_copy_ = 0;
};

}  // namespace __hardened
