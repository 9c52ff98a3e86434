// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/mapping.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "platform/bytes.h"
#include "platform/system.h"

namespace __hardened {

#if !defined(HARDENED_X86)
HARDENED_FROZEN static uptr page_size;

uptr PageSize() {
  if (UNLIKELY(!page_size))
    page_size = getauxval(AT_PAGESZ);  // Start-up is the first to ask.
  return page_size;
}
#endif

static int ProtectionFor(Access access) {
  constexpr int kMte = 0x20, kBoth = PROT_READ | PROT_WRITE;
  constexpr int kByAccess[] = {PROT_NONE, PROT_READ, kBoth, kBoth | kMte};
  return kByAccess[static_cast<int>(access)];
}

static bool Succeeded(sptr result, const char *call, uptr size) {
  if (LIKELY(!IsError(result)))
    return true;
  // EAGAIN is the limit on locked memory, after mlockall(MCL_FUTURE).
  if (result != -ENOMEM && result != -EAGAIN)
    ReportMmapFailureAndDie(size, "", call, static_cast<int>(-result));
  return false;
}

static sptr MapWithFlags(uptr address, uptr size, Access access, int flags) {
  return static_cast<sptr>(
      internal_mmap(At<void>(address), size, ProtectionFor(access),
                    MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0));
}

uptr Map(uptr hint, uptr size, Access access, Accounting accounting) {
  const sptr result =
      MapWithFlags(hint, size, access,
                   accounting == Accounting::kPooled ? MAP_NORESERVE : 0);
  return Succeeded(result, "mmap", size) ? result : 0;
}

bool KernelWouldCommit(uptr size) {
  const uptr probe = Map(0, size, Access::kReadWrite, Accounting::kSingle);
  return probe && Unmap(probe, size);
}

int Overwrite(uptr address, uptr size, Access access) {
  const sptr result =
      MapWithFlags(address, size, access, MAP_FIXED | MAP_NORESERVE);
  return IsError(result) ? static_cast<int>(-result) : 0;
}

bool Replace(uptr address, uptr size, Access access) {
  return Succeeded(-Overwrite(address, size, access), "mmap", size);
}

bool Protect(uptr address, uptr size, Access access) {
  return Succeeded(
      internal_mprotect(At<void>(address), size, ProtectionFor(access)),
      "mprotect", size);
}

bool Unmap(uptr address, uptr size) {
  return Succeeded(static_cast<sptr>(internal_munmap(At<void>(address), size)),
                   "munmap", size);
}

bool Discard(uptr address, uptr size) {
  return internal_madvise(address, size, MADV_DONTNEED) == 0;
}

void ZeroPages(uptr address, uptr size) {
  if (!Discard(address, size))
    ZeroSparsely(address, size);
}

bool Advise(uptr address, uptr size, int advice) {
  return MayMakeOptionalCalls() && internal_madvise(address, size, advice) == 0;
}

void Populate(uptr address, uptr size) {
  constexpr int kPopulateWrite = 23;  // Linux 5.14.
  if (size)
    Advise(address, size, kPopulateWrite);
}

bool SeemsOneMapping(uptr address, uptr size) {
  // Ask mremap to grow the range in place, which must fail. The error is EFAULT
  // if the range covers several mappings, and ENOMEM if it is one.
  return MayMakeOptionalCalls() &&
         internal_mremap(At<void>(address), size,
                         size + (kIs32Bit ? 1 : 64) * kGiB, 0,
                         nullptr) == static_cast<uptr>(-ENOMEM);
}

bool IsAtMappingLimit(uptr address) {
  return MayMakeOptionalCalls() &&
         internal_mremap(At<void>(address), PageSize(), PageSize(), 0,
                         nullptr) == static_cast<uptr>(-ENOMEM);
}

bool IsOneMapping(uptr address, uptr size) {
  return SeemsOneMapping(address, size) && !IsAtMappingLimit(address);
}

uptr MoveAway(uptr from, uptr size, uptr hint) {
  constexpr int kDontUnmap = 4;  // Linux 5.7.
  const uptr to = internal_mremap(At<void>(from), size, size,
                                  MREMAP_MAYMOVE | kDontUnmap, At<void>(hint));
  return internal_iserror(to) ? 0 : to;
}

bool MoveOver(uptr from, uptr size, uptr to, uptr new_size) {
  return internal_mremap(At<void>(from), size, new_size,
                         MREMAP_MAYMOVE | MREMAP_FIXED, At<void>(to)) == to;
}

void LockPages(uptr address, uptr size) {
  if (MayMakeOptionalCalls())
    SystemCall(SYS_mlock, address, size);
}

void UnlockPages(uptr address, uptr size) {
  if (MayMakeOptionalCalls())
    SystemCall(SYS_munlock, address, size);
}

}  // namespace __hardened
