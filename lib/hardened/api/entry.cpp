// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "api/entry.h"

#include <errno.h>

namespace __hardened {

void *AllocateGenerally(const Request &request, Call call) {
  EnsureStarted();
  void *pointer = Allocate(request, call);
  if (UNLIKELY(!pointer))
    errno = ENOMEM;
  return pointer;
}

void *AllocateGenerally(uptr size, uptr partition, Call call) {
  return AllocateGenerally(Request{size, Family::kMalloc, 0, partition}, call);
}

void DeallocateGenerally(void *pointer, const Claim &claim, Call call) {
  if (!pointer)
    return;
  EnsureStarted();
  Deallocate(pointer, claim, call);
}

}  // namespace __hardened
