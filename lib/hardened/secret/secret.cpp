// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secret/secret.h"

#include <errno.h>

#include "heap/limits.h"
#include "platform/hardware.h"
#include "report/report.h"

namespace __hardened {
namespace {

// The pages are readable.
void CheckCanary(ScopedSecret &secret, Call call) {
  if (LIKELY(secret->pages().CanaryIsIntact()))
    return;
  const uptr data = secret->pages().data(), size = secret->pages().size();
  // Closing it under another user would end the process before the report.
  if (secret->readers.Load() + secret->writers.Load() <= 1)
    secret->pages().SetAccess(Access::kNone);
  secret.Unlock();
  ErrorReport report("heap-buffer-underflow", data);
  Printf("%s() of a %zu-byte secret that was written before its start\n",
         call.function, size);
  Printf("This is detected late: the write happened in a callback.\n");
  report.Finish(call.pc);
}

// Going on would leave the secret open.
void Restrict(ScopedSecret &secret, Call call) {
  if (LIKELY(secret->pages().SetAccess(secret->access())))
    return;
  secret.Unlock();
  ErrorReport report("mapping-failed");
  Printf("%s() cannot close the secret: mprotect() failed\n", call.function);
  report.Finish(call.pc);
}

int TryResize(SecretHandle handle, uptr size, Call call) {
  ScopedSecret secret(handle, call);
  if (secret->is_open())
    return EBUSY;
  if (size == secret->pages().size())
    return 0;
  SecretPages &resized = secret->spare();
  if (!resized.Create(size))
    return ENOMEM;
  if (!secret->pages().SetAccess(Access::kReadWrite)) {
    resized.Destroy();
    return ENOMEM;
  }
  CheckCanary(secret, call);
  // Byte by byte, so that no vector register is left holding a key.
  for (uptr i = 0, kept = Min(size, secret->pages().size()); i < kept; ++i)
    At<volatile u8>(resized.data())[i] =
        At<volatile u8>(secret->pages().data())[i];
  secret->current.StoreRelease(!secret->current.Load());
  KeepOrderForFork();
  secret->spare().Destroy();
  if (!secret->pages().is_locked())
    secret->pages().Lock();  // The old pages no longer count against the limit.
  Restrict(secret, call);
  return 0;
}

}  // namespace

int ResizeSecret(SecretHandle handle, uptr size, Call call) {
  const ScopedEntry entry;
  const int error = TryResize(handle, size, call);
  if (error != ENOMEM)
    return error;
  MakeRoomFor(size);
  return TryResize(handle, size, call);
}

SecretHandle CreateSecret(uptr size, Call call) {
  const ScopedEntry entry;
  const SecretHandle handle = AddSecret();
  if (!handle || ResizeSecret(handle, size, call) == 0)
    return handle;
  DestroySecret(handle, call);
  return 0;
}

void DestroySecret(SecretHandle handle, Call call) {
  ScopedSecret secret(handle, call);
  if (secret->is_open()) {
    const uptr size = secret->pages().size();
    secret.Unlock();
    ErrorReport report("secret-misuse");
    Printf("%s() of a %zu-byte secret that is open\n", call.function, size);
    report.Finish(call.pc);
  }
  if (secret->pages().SetAccess(Access::kReadWrite)) {
    CheckCanary(secret, call);
    secret->pages().Destroy();
  } else {
    secret->pages().Abandon();
  }
  secret.Remove();
}

int EnterSecret(SecretUse *use) {
  ScopedSecret secret(use->handle, use->call);
  const Access needed = use->writes ? Access::kReadWrite : Access::kRead;
  if (needed > secret->access() && !secret->pages().SetAccess(needed))
    return ENOMEM;
  (use->writes ? secret->writers : secret->readers).AddUnshared(1);
  use->data = secret->pages().data();
  use->size = secret->pages().size();
  return 0;
}

void LeaveSecret(const SecretUse &use) {
  ScopedSecret secret(use.handle, use.call);
  if (use.writes)
    CheckCanary(secret, use.call);
  const Access before = secret->access();
  (use.writes ? secret->writers : secret->readers).AddUnshared(-1);
  if (secret->access() != before)
    Restrict(secret, use.call);
}

[[noreturn]] HARDENED_COLD static void ReportFault(uptr address,
                                                   const SecretRecord &record,
                                                   Call access) {
  const uptr size = record.pages().size();
  const auto offset = static_cast<sptr>(address - record.pages().data());
  const bool past = offset >= static_cast<sptr>(size);
  ErrorReport report(past         ? "heap-buffer-overflow"
                     : offset < 0 ? "heap-buffer-underflow"
                                  : "secret-misuse",
                     address);
  if (past)
    Printf("%s %zu byte%s past the end of a %zu-byte secret\n", access.function,
           offset - size, Plural(offset - size), size);
  else if (offset < 0)
    Printf("%s %zd byte%s before the start of a %zu-byte secret\n",
           access.function, -offset, Plural(-offset), size);
  else
    Printf("%s in a %s secret of %zu bytes, at offset %zd\n", access.function,
           record.is_open() ? "read-only" : "closed", size, offset);
  report.Finish(access.pc);
}

void ReportIfSecretFault(uptr address, Call access) {
  for (uptr index = 0; index < SecretRecordCount(); ++index) {
    if (SecretRecordAt(index)->pages().Covers(address))
      ReportFault(address, *SecretRecordAt(index), access);
  }
}

HARDENED_COLD void RelockSecrets() {
  const InsideHeap inside;
  for (uptr index = 0; index < SecretRecordCount(); ++index)
    SecretRecordAt(index)->pages().Lock();
}

void MendSecretsAfterFork(const SecretUse *own) {
  const InsideHeap inside;
  for (uptr index = 0; index < SecretRecordCount(); ++index) {
    SecretRecord *record = SecretRecordAt(index);
    record->spare().Abandon();
    record->pages().Lock();
    if (!record->is_open() && !record->is_in_call)
      continue;
    record->is_in_call = false;
    record->readers.Store(0);
    record->writers.Store(0);
    for (const SecretUse *use = own; use; use = use->outer) {
      if (ScopedSecret(use->handle, use->call).operator->() == record)
        (use->writes ? record->writers : record->readers).AddUnshared(1);
    }
    record->pages().SetAccess(record->access());
  }
}

}  // namespace __hardened
