// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "base/stack_trace.h"

#include <fcntl.h>
#include <link.h>
#include <sys/syscall.h>

#include "base/libc.h"
#include "base/system.h"

namespace __hardened {

void CaptureStack(uptr pc, u32 max_depth, BufferedStackTrace *stack) {
  // sanitizer_common counts our own frames against the depth, and falls back on
  // frame pointers for a short stack unless it is asked for no more than it
  // got.
  constexpr u32 kOwnFrames = 12;
  const uptr top = pc ? pc : GET_CALLER_PC();
  stack->Unwind(max_depth + kOwnFrames, top, 0, nullptr, 0, 0, false);
  stack->size = Min(stack->size, max_depth);
}

bool FindModule(uptr address, Module *module) {
  struct Search {
    uptr address;
    Module *module;
  } search = {address, module};
  return dl_iterate_phdr(
      [](dl_phdr_info *info, size_t, void *argument) {
        const auto *wanted = static_cast<Search *>(argument);
        for (uptr i = 0; i < info->dlpi_phnum; ++i) {
          const auto &segment = info->dlpi_phdr[i];
          const uptr begin = info->dlpi_addr + segment.p_vaddr;
          if (segment.p_type == PT_LOAD &&
              wanted->address - begin < segment.p_memsz) {
            *wanted->module = {info->dlpi_name ? info->dlpi_name : "",
                               info->dlpi_addr};
            return 1;
          }
        }
        return 0;
      },
      &search);
}

static const char *ExecutablePath(char (&buffer)[kMaxPath]) {
  const sptr length =
      MayMakeOptionalCalls()
          ? SystemCall(SYS_readlinkat, AT_FDCWD, AddressOf("/proc/self/exe"),
                       AddressOf(buffer), kMaxPath - 1)
          : 0;
  if (length <= 0)
    return ProgramPath();
  buffer[length] = '\0';
  return buffer;
}

void PrintStack(Log *log, const StackTrace &stack) {
  char buffer[kMaxPath];
  const char *executable = ExecutablePath(buffer);
  for (u32 i = 0; i < stack.size && stack.trace[i]; ++i) {
    const uptr pc = StackTrace::GetPreviousInstructionPc(stack.trace[i]);
    Module module;
    if (FindModule(pc, &module))
      log->Print("    #%u 0x%zx (%s+0x%zx)\n", i, pc,
                 module.path[0] ? module.path : executable, pc - module.base);
    else
      log->Print("    #%u 0x%zx (unknown module)\n", i, pc);
  }
}

}  // namespace __hardened

// Every runtime on sanitizer_common defines this.
void __sanitizer::BufferedStackTrace::UnwindImpl(uptr pc, uptr, void *, bool,
                                                 u32 max_depth) {
  __hardened::CaptureStack(pc, max_depth, this);
}
