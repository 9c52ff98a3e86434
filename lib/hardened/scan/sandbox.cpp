// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/sandbox.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/syscall.h>

#include "memory/metadata.h"
#include "platform/hardware.h"
#include "platform/mapping.h"
#include "platform/system.h"
#include "scan/scan.h"

namespace __hardened {
namespace {

HARDENED_FROZEN Atomic<bool> *is_confined;  // Null without the scan.

// All that a scan calls under a filter.
constexpr u32 kCallsOfScan[] = {
    SYS_openat, SYS_read,        SYS_write,          SYS_close,
    SYS_pipe2,  SYS_ioctl,       SYS_pread64,        SYS_mremap,
    kFstatCall, SYS_sigaltstack, SYS_rt_sigprocmask, SYS_prlimit64};

// Interprets a seccomp filter for one system call, whose arguments may be
// anything. Where a branch depends on them, it follows both sides.
class Judge {
 public:
  Judge(const sock_fprog &program, u32 call) : program_(program), call_(call) {}

  // Whether every way from instruction `at` allows the call, or gives an error.
  bool IsHarmless(uptr at = 0, u32 value = 0, bool is_known = true,
                  uptr depth = 0) {
    constexpr uptr kMostSteps = 1 << 16, kMostDepth = 32;
    for (; at < program_.len && ++steps_ < kMostSteps; ++at) {
      const sock_filter &step = program_.filter[at];
      bool holds = false;
      switch (step.code) {
        case BPF_LD | BPF_W | BPF_ABS:
          is_known = step.k <= __builtin_offsetof(seccomp_data, arch);
          value = step.k ? kAuditArchitecture : call_;
          continue;
        case BPF_ALU | BPF_AND | BPF_K:
          value &= step.k;
          continue;
        case BPF_JMP | BPF_JA:
          at += Min<uptr>(step.k, program_.len);
          continue;
        case BPF_RET | BPF_K:
          return IsHarmlessVerdict(step.k);
        case BPF_JMP | BPF_JEQ | BPF_K:
          holds = value == step.k;
          break;
        case BPF_JMP | BPF_JGT | BPF_K:
          holds = value > step.k;
          break;
        case BPF_JMP | BPF_JGE | BPF_K:
          holds = value >= step.k;
          break;
        case BPF_JMP | BPF_JSET | BPF_K:
          holds = value & step.k;
          break;
        default:
          return false;
      }
      if (!is_known && (depth == kMostDepth ||
                        !IsHarmless(at + 1 + step.jt, 0, false, depth + 1)))
        return false;
      at += is_known && holds ? step.jt : step.jf;
    }
    return false;
  }

 private:
  // The scan does without a call that is refused, unless that is close, or the
  // error could be taken for the kernel's own answer.
  bool IsHarmlessVerdict(u32 verdict) const {
    constexpr u32 kLog = 0x7ffc0000;
    const u32 error = verdict & 0xffff, action = verdict - error;
    return action == SECCOMP_RET_ALLOW || action == kLog ||
           (action == SECCOMP_RET_ERRNO && call_ != SYS_close &&
            (error == EPERM || error == EACCES || error == ENOSYS ||
             error == EINVAL || error == ENOTTY));
  }

  const sock_fprog &program_;
  u32 call_;
  uptr steps_ = 0;
};

// A bad pointer to a filter must give the kernel's EFAULT, and no fault here.
bool IsReadable(uptr address, uptr size) {
  for (uptr done = 0; done < address % PageSize() + size; done += PageSize()) {
    if (!IsReadableWord(RoundDownTo(address, PageSize()) + done))
      return false;
  }
  return true;
}

bool Confines(uptr address) {
  if (!IsReadable(address, sizeof(sock_fprog)))
    return true;
  const sock_fprog program = *At<sock_fprog>(address);
  if (!IsReadable(AddressOf(program.filter), program.len * sizeof(sock_filter)))
    return true;
  for (const u32 call : kCallsOfScan) {
    if (!Judge(program, call).IsHarmless())
      return true;
  }
  return false;
}

}  // namespace

HARDENED_COLD void InitSandbox() {
  is_confined = NewMetadataOrDie<Atomic<bool>>();
}

bool ScanIsConfined() { return is_confined->Load() || !MayMakeOptionalCalls(); }

// A filter may apply to every thread at once, so no scan may be under way.
ScopedNewFilter::ScopedNewFilter(uptr program)
    : confines_(is_confined && Confines(program)) {
  const InsideHeap inside;
  if (confines_)
    ScanLock()->Lock();
}

ScopedNewFilter::~ScopedNewFilter() {
  const InsideHeap inside;
  if (confines_ && !was_refused_)
    is_confined->Store(true);
  if (confines_)
    ScanLock()->Unlock();
}

}  // namespace __hardened
