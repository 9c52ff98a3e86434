// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The records of secrets, and the handles that name them. A handle is not a
// pointer: it is a record's index and generation under a secret key. So a
// forged or destroyed one is recognised without following it.

#pragma once

#include "memory/gate.h"
#include "platform/mutex.h"
#include "secret/secret_pages.h"

namespace __hardened {

using SecretHandle = uptr;

// Guarded by the lock that ScopedSecret takes.
struct SecretRecord {
  // A resize makes its new pages in the spare one, and then changes over by one
  // store. So a forked child finds the secret whole, and can unmap the other.
  SecretPages both[2];
  Atomic<u8> current;
  bool is_in_call;  // Its lock is held for it.
  Atomic<u32> readers, writers;
  u32 generation;  // Odd while the secret exists.
  u32 next_free;

  SecretPages &pages() { return both[current.Load()]; }
  const SecretPages &pages() const { return both[current.Load()]; }
  SecretPages &spare() { return both[!current.Load()]; }
  bool is_open() const { return readers.Load() || writers.Load(); }
  Access access() const {
    return writers.Load()   ? Access::kReadWrite
           : readers.Load() ? Access::kRead
                            : Access::kNone;
  }
};

void InitSecretTable();

// A secret of size 0; or 0, which is no handle, if memory is short.
SecretHandle AddSecret();

// Locks the record of a secret that exists. Reports any other handle.
class ScopedSecret {
 public:
  ScopedSecret(SecretHandle handle, Call call);
  ~ScopedSecret();
  ScopedSecret(const ScopedSecret &) = delete;
  void operator=(const ScopedSecret &) = delete;

  SecretRecord *operator->() const { return record_; }

  // The secret has no pages left.
  void Remove();
  // Before a report, since a crash handler may use other secrets.
  void Unlock();

 private:
  ScopedEntry entry_;
  uptr index_;
  SecretRecord *record_;
  Mutex *mutex_;
};

// Without a lock. Unused records have size 0.
uptr SecretRecordCount();
SecretRecord *SecretRecordAt(uptr index);

}  // namespace __hardened
