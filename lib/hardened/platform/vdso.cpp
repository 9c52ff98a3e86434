// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The time comes straight from the vDSO: libc's functions may be wrapped by a
// library that allocates, and the system call is slow or forbidden.

#include "platform/vdso.h"

#include <link.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <time.h>

#include "platform/system.h"

namespace __hardened {

using ClockFunction = int (*)(clockid_t, timespec *);
HARDENED_FROZEN static ClockFunction vdso_clock;

static uptr FindInVdso(const char *name) {
  const uptr image = getauxval(AT_SYSINFO_EHDR);
  if (!image)
    return 0;
  const auto *header = At<const ElfW(Ehdr)>(image);
  const auto *sections = At<const ElfW(Shdr)>(image + header->e_shoff);
  for (uptr i = 0; i < header->e_shnum; ++i) {
    if (sections[i].sh_type != SHT_DYNSYM)
      continue;
    const auto *symbols = At<const ElfW(Sym)>(image + sections[i].sh_offset);
    const auto *names =
        At<const char>(image + sections[sections[i].sh_link].sh_offset);
    for (uptr j = 0; j < sections[i].sh_size / sizeof(ElfW(Sym)); ++j) {
      if (symbols[j].st_shndx == SHN_UNDEF ||
          internal_strcmp(names + symbols[j].st_name, name) != 0)
        continue;
      const ElfW(Shdr) &home = sections[symbols[j].st_shndx];
      return image + home.sh_offset + (symbols[j].st_value - home.sh_addr);
    }
  }
  return 0;
}

HARDENED_COLD void InitVdso() {
#if defined(HARDENED_X86)
  const char *name = "__vdso_clock_gettime";
#else
  const char *name = "__kernel_clock_gettime";
#endif
  vdso_clock = reinterpret_cast<ClockFunction>(FindInVdso(name));
}

u64 NowMs() {
  // The coarse clock never falls back on a system call.
  timespec now = {};
  if (vdso_clock)
    vdso_clock(CLOCK_MONOTONIC_COARSE, &now);
  else if (MayMakeOptionalCalls())
    SystemCall(SYS_clock_gettime, CLOCK_MONOTONIC_COARSE, AddressOf(&now));
  return static_cast<u64>(now.tv_sec) * 1000 + now.tv_nsec / 1000000;
}

}  // namespace __hardened
