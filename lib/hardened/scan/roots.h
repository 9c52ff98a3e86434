// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The memory outside the heap that may hold pointers: globals, stacks, TLS and
// whatever the program has mapped. /proc/self/maps lists it. Without that file,
// the scan reads what it knows of.

#pragma once

#include "platform/modules.h"
#include "scan/reader.h"

namespace __hardened {

// Zero-filled memory is valid. Not thread-safe.
class Roots {
 public:
  // At start-up, when no library can be unloaded.
  void Init();

  // Opens the list of mappings; Read works even if that fails. Without the
  // pagemap the list is /proc/self/smaps, which says how much of each mapping
  // was touched.
  void OpenList(bool has_pagemap);
  void CloseList();

  // `stack` is where the caller's part of this thread's stack begins. Closes
  // the list of mappings, and returns whether it had all of it.
  bool Read(Reader *reader, uptr stack);

 private:
  static constexpr uptr kMostKnown = 1024;

  uptr ReadListed(Reader *reader, uptr stack);
  void BeginEntry(Reader *reader, const char *line, uptr stack);
  void ReadField(const char *line);
  void EndEntry(Reader *reader);
  void ReadKnown(Reader *reader, uptr stack);
  void ReadForeign(Reader *reader, Area area);

  int list_;
  bool has_list_, has_fields_, may_nest_stacks_;
  Area entry_;  // Of the list. It is empty if it can hold no pointer.
  uptr first_thread_, tls_size_, stack_limit_;
  AddressRange own_frames_;
  uptr segment_count_, known_count_;
  char text_[4096];
  Area known_[kMostKnown];  // From the last list.
  AddressRange segments_[kMostKnown];
};

}  // namespace __hardened
