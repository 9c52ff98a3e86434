// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The C interface to secrets.

#include "api/entry.h"
#include "secret/secret.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

#define HARDENED_THIS_CALL HARDENED_CALL(__func__)

static int Use(const void *secret, bool writes, SecretCallback callback,
               void *context, Call call) {
  EnsureStarted();
  if (!callback)
    return EINVAL;
  return UseSecret({AddressOf(secret), writes, call, 0, 0, nullptr}, callback,
                   context);
}

extern "C" {

HARDENED_EXPORT void *__hardened_secret_create(uptr size) {
  EnsureStarted();
  return WithErrno(At<void>(CreateSecret(size, HARDENED_THIS_CALL)));
}

HARDENED_EXPORT void __hardened_secret_destroy(void *secret) {
  EnsureStarted();
  if (secret)
    DestroySecret(AddressOf(secret), HARDENED_THIS_CALL);
}

HARDENED_EXPORT uptr __hardened_secret_size(const void *secret) {
  EnsureStarted();
  return ScopedSecret(AddressOf(secret), HARDENED_THIS_CALL)->pages().size();
}

HARDENED_EXPORT int __hardened_secret_is_locked(const void *secret) {
  EnsureStarted();
  return ScopedSecret(AddressOf(secret), HARDENED_THIS_CALL)
      ->pages()
      .is_locked();
}

HARDENED_EXPORT int __hardened_secret_resize(void *secret, uptr size) {
  EnsureStarted();
  return ResizeSecret(AddressOf(secret), size, HARDENED_THIS_CALL);
}

HARDENED_EXPORT int __hardened_secret_read(const void *secret,
                                           SecretCallback callback,
                                           void *context) {
  return Use(secret, false, callback, context, HARDENED_THIS_CALL);
}

HARDENED_EXPORT int __hardened_secret_write(void *secret,
                                            SecretCallback callback,
                                            void *context) {
  return Use(secret, true, callback, context, HARDENED_THIS_CALL);
}

}  // extern "C"
