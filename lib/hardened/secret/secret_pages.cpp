// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secret/secret_pages.h"

#include <sys/mman.h>
#include <sys/syscall.h>

#include "block/address_map.h"
#include "memory/placement.h"
#include "platform/bytes.h"
#include "platform/system.h"
#include "random/entropy.h"

namespace __hardened {

bool SecretPages::Create(uptr size) {
  if (!size)
    return true;
  if (size > kMaxAllocationSize)
    return false;
  const uptr bytes = RoundUpToPage(size + kCanaryBytes);
  const uptr begin = Reserve({Window::kSecrets, bytes + 2 * PageSize(),
                              PageSize(), Accounting::kSingle, IsVacant},
                             RandomWord);
  if (!begin)
    return false;
  data_.Store(begin + PageSize() + bytes - size);
  size_.StoreRelease(size);
  if (!SetAccess(Access::kReadWrite)) {
    Abandon();
    return false;
  }
  Advise(pages(), bytes, MADV_DONTDUMP);
  Lock();
  // Its last byte is like that of a slot's canary, and for the same reason.
  canary_[0] = RandomWord();
  canary_[1] = (RandomWord() >> 6) | u64{0xf8} << 56;
  StoreTo(data() - kCanaryBytes, canary_);
  return true;
}

void SecretPages::Lock() {
  // mlock fails on closed pages, which it cannot fault in.
  constexpr uptr kOnFault = 1;
  locked_ = size() && MayMakeOptionalCalls() &&
            (SystemCall(SYS_mlock, pages(), pages_size()) == 0 ||
             SystemCall(SYS_mlock2, pages(), pages_size(), kOnFault) == 0);
}

void SecretPages::Destroy() {
  if (size()) {
    Zero(pages(), pages_size());
    asm volatile("" : : : "memory");  // The stores are not dead.
  }
  Abandon();
}

void SecretPages::Abandon() {
  if (!size())
    return;
  // A forked child must not find a record of pages that are gone.
  const uptr begin = pages(), bytes = pages_size();
  size_.Store(0);
  data_.StoreRelease(0);
  // Out of mappings, the kernel may refuse to split a guard from its neighbour.
  if (!Unmap(begin - PageSize(), bytes + 2 * PageSize()))
    Unmap(begin, bytes);
}

bool SecretPages::SetAccess(Access access) const {
  return !size() || Protect(pages(), pages_size(), access);
}

bool SecretPages::CanaryIsIntact() const {
  return !size() || (LoadWord(data() - kCanaryBytes) == canary_[0] &&
                     LoadWord(data() - 8) == canary_[1]);
}

bool SecretPages::Covers(uptr address) const {
  return size() &&
         address - (pages() - PageSize()) < pages_size() + 2 * PageSize();
}

}  // namespace __hardened
