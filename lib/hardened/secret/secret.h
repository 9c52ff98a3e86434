// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Secrets: inaccessible at rest, and open only for the length of a
// callback. Thread-safe. Functions that return int return 0 or an error number.

#pragma once

#include "secret/secret_table.h"

namespace __hardened {

// 0 if memory is short.
SecretHandle CreateSecret(uptr size, Call call);
void DestroySecret(SecretHandle handle, Call call);
int ResizeSecret(SecretHandle handle, uptr size, Call call);

// One use of a secret. It stays open until its last user leaves.
struct SecretUse {
  SecretHandle handle;
  bool writes;
  Call call;
  uptr data, size;         // Set by EnterSecret.
  const SecretUse *outer;  // The use in this thread that it is nested in.
};
int EnterSecret(SecretUse *use);
void LeaveSecret(const SecretUse &use);

// Returns if the fault is not in a secret or its guards. Takes no lock.
void ReportIfSecretFault(uptr address, Call access);

// Locks the pages again, after munlockall. No other thread is in the heap.
void RelockSecrets();

// In a forked child: locks the pages again, and forgets all uses but `own` and
// those around it, and whatever other threads were doing to a secret.
void MendSecretsAfterFork(const SecretUse *own);

using SecretCallback = void (*)(void *data, uptr size, void *context);

// Runs the callback on the open secret, and closes it however the callback
// ends: by returning, by an exception or by cancellation.
int UseSecret(SecretUse use, SecretCallback callback, void *context);

// This thread's innermost use, or null.
const SecretUse *CurrentSecretUse();

}  // namespace __hardened
