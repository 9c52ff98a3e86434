// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/residency.h"

#include <sys/resource.h>
#include <sys/syscall.h>

#include "platform/system.h"

namespace __hardened {

enum : u8 { kNotAsked, kNoFilter, kInheritedFilter, kOwnFilter };
static Atomic<u8> sandbox;

void NoteSandbox() { sandbox.Store(kOwnFilter); }

bool MayBeConfined() {
  return sandbox.Load() == kOwnFilter || !MayMakeOptionalCalls();
}

void AskAgainAboutFilter() { sandbox.Replace(kNoFilter, kNotAsked); }

bool MayHaveFilter() {
  constexpr int kGetSeccomp = 21;
  if (sandbox.Load() == kNotAsked && MayMakeOptionalCalls())
    sandbox.Replace(kNotAsked, SystemCall(SYS_prctl, kGetSeccomp)
                                   ? kInheritedFilter
                                   : kNoFilter);
  return sandbox.Load() != kNoFilter;
}

bool FindResidentPages(uptr address, uptr size, u8 *pages) {
  return !MayHaveFilter() &&
         SystemCall(SYS_mincore, address, size, AddressOf(pages)) == 0;
}

bool IsResident(uptr address) {
  rusage before = {}, after = {};
  SystemCall(SYS_getrusage, RUSAGE_THREAD, AddressOf(&before));
  const bool is_readable = IsReadableWord(RoundDownTo(address, 4));
  SystemCall(SYS_getrusage, RUSAGE_THREAD, AddressOf(&after));
  return is_readable && before.ru_minflt == after.ru_minflt &&
         before.ru_majflt == after.ru_majflt;
}

}  // namespace __hardened
