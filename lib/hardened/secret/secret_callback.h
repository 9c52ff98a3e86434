// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Runs the program's callback on an open secret, and closes the secret however
// the callback ends: by returning, by an exception or by cancellation.

#ifndef HARDENED_SECRET_SECRET_CALLBACK_H
#define HARDENED_SECRET_SECRET_CALLBACK_H

#include "secret/secret.h"

namespace __hardened {

using SecretCallback = void (*)(void *data, uptr size, void *context);

// Returns 0 or an error number.
int UseSecret(SecretUse use, SecretCallback callback, void *context);

// This thread's innermost use, or null.
const SecretUse *CurrentSecretUse();

}  // namespace __hardened

#endif  // HARDENED_SECRET_SECRET_CALLBACK_H
