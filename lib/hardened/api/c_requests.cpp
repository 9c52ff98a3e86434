// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "api/c_requests.h"

#include <errno.h>

#include "errors/errors.h"
#include "flags/options.h"
#include "heap/reallocate.h"
#include "interpose/other_heaps.h"
#include "platform/mapping.h"
#include "scan/scan.h"

namespace __hardened {

static bool IsAlignment(uptr value) { return value && IsPowerOfTwo(value); }

void *FailOverflow(uptr count, uptr size, Call call) {
  EnsureStarted();
  if (!options().allocator_may_return_null)
    ReportCountOverflow(count, size, call);
  return WithErrno(nullptr);
}

int FailAlignment(uptr alignment, const char *rule, Call call) {
  EnsureStarted();
  if (!options().allocator_may_return_null)
    ReportInvalidAlignment(alignment, rule, call);
  return EINVAL;
}

void *CallocGenerally(uptr bytes, uptr partition, Call call) {
  return AllocateGenerally({bytes, Family::kMalloc, 0, partition, true}, call);
}

void *ReallocGenerally(void *pointer, uptr size, Call call) {
  EnsureStarted();
  if (!size) {
    DeallocateGenerally(pointer, kFree, call);
    return nullptr;
  }
  if (!LiesElsewhere(pointer)) {
    void *result = WithErrno(Reallocate(pointer, size, call));
    if (UNLIKELY(options().scan_before_reuse))
      ClearDeadFrames();
    return result;
  }
  if (const Reallocator next = NextRealloc(pointer))
    return next(pointer, size);
  void *result = AllocateGenerally(size, 0, call);
  if (result)
    CopyBytes(AddressOf(result), AddressOf(pointer),
              Min(size, SizeElsewhere(pointer)));
  return result;
}

void *ReallocBlock(void *pointer, uptr size, Call call) {
  void *result = LIKELY(size) ? TryToReallocate(pointer, size, call) : nullptr;
  return LIKELY(result) ? result : ReallocGenerally(pointer, size, call);
}

static void *AllocateAligned(uptr size, uptr alignment, uptr partition,
                             Call call) {
  const Request request = {size, Family::kMalloc, alignment, partition};
  const auto generally = [&] { return AllocateGenerally(request, call); };
  return is_serving.Load() ? Allocate(request, call, generally) : generally();
}

// Any alignment is rounded up to a power of two.
void *Memalign(uptr alignment, uptr size, uptr partition, Call call) {
  if (alignment > uptr{1} << (kWordBits - 1)) {
    errno = FailAlignment(alignment, kIs32Bit ? "at most 2^31" : "at most 2^63",
                          call);
    return nullptr;
  }
  return AllocateAligned(size, alignment ? RoundUpToPowerOfTwo(alignment) : 0,
                         partition, call);
}

void *AlignedAlloc(uptr alignment, uptr size, uptr partition, Call call) {
  if (IsAlignment(alignment))
    return Memalign(alignment, size, partition, call);
  errno = FailAlignment(alignment, "a power of two", call);
  return nullptr;
}

int PosixMemalign(void **result, uptr alignment, uptr size, uptr partition,
                  Call call) {
  if (!IsAlignment(alignment) || alignment < sizeof(void *))
    return FailAlignment(alignment,
                         kIs32Bit ? "a power of two, and at least 4"
                                  : "a power of two, and at least 8",
                         call);
  void *pointer = AllocateAligned(size, alignment, partition, call);
  if (!pointer)
    return ENOMEM;
  *result = pointer;
  return 0;
}

void *Valloc(uptr size, bool whole_pages, uptr partition, Call call) {
  EnsureStarted();
  // If rounding up wraps to 0, Max keeps the original size, which then fails.
  return Memalign(PageSize(),
                  whole_pages ? Max(size, RoundUpToPage(size)) : size,
                  partition, call);
}

void *AllocateGenerally(const Request &request, Call call) {
  return HeapServes() ? WithErrno(AllocateSlowly(request, call))
                      : AllocateElsewhere(request);
}

void *AllocateGenerally(uptr size, uptr partition, Call call) {
  return AllocateGenerally(Request{size, Family::kMalloc, 0, partition}, call);
}

void DeallocateGenerally(void *pointer, const Claim &claim, Call call) {
  if (!pointer)
    return;
  EnsureStarted();
  if (LiesElsewhere(pointer))
    DeallocateElsewhere(pointer);
  else
    DeallocateSlowly(pointer, claim, call);
  if (UNLIKELY(options().scan_before_reuse))
    ClearDeadFrames();
}

}  // namespace __hardened
