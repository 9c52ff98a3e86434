// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The memory of one secret: pages of its own between two guard pages, locked
// against swap and left out of core dumps.
//
//   | guard | zeros | canary | data | guard |

#pragma once

#include "platform/atomic.h"
#include "platform/mapping.h"

namespace __hardened {

// Zero-filled memory is a secret of size 0, which has no pages. Not
// thread-safe, but for data() and size().
class SecretPages {
 public:
  // Gives an empty secret `size` zeros, open for writing. Fails if memory is
  // short.
  bool Create(uptr size);
  // Wipes the pages, which are open for writing, and unmaps them.
  void Destroy();
  // For pages that cannot be opened. The kernel wipes them before their next
  // use.
  void Abandon();

  bool SetAccess(Access access) const;
  // A forked child does not inherit locks.
  void Lock();
  // The pages are readable.
  bool CanaryIsIntact() const;

  uptr data() const { return data_.Load(); }
  uptr size() const { return size_.Load(); }
  bool is_locked() const { return !size() || locked_; }
  // Whether `address` is in the pages or in their guards.
  bool Covers(uptr address) const;

 private:
  static constexpr uptr kCanaryBytes = 16;

  uptr pages_size() const { return RoundUpToPage(size() + kCanaryBytes); }
  uptr pages() const { return data() + size() - pages_size(); }

  Atomic<uptr> data_, size_;
  u64 canary_[2];
  bool locked_;
};

}  // namespace __hardened
