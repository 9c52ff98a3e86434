// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/modules.h"

#include <stddef.h>
#include <sys/auxv.h>

#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/system.h"

#if !defined(__GLIBC__)
extern "C" __attribute__((weak)) r_debug *_dl_debug_addr;
#endif
extern "C" HARDENED_HIDDEN const ElfW(Ehdr) __ehdr_start;

namespace __hardened {

// Before our relocation, the way to the loader's list is through the kernel's
// record of the executable, and the DT_DEBUG entry there.
[[maybe_unused]] static const link_map *FirstModuleEarly() {
  ElfW(auxv_t) entries[64];
  const sptr size = ReadFile(
      "/proc/self/auxv", reinterpret_cast<char *>(entries), sizeof(entries));
  uptr headers = 0, count = 0, base = 0;
  for (sptr i = 0; i < size / static_cast<sptr>(sizeof(*entries)); ++i) {
    headers = entries[i].a_type == AT_PHDR ? entries[i].a_un.a_val : headers;
    count = entries[i].a_type == AT_PHNUM ? entries[i].a_un.a_val : count;
  }
  for (const auto *segment = At<const ElfW(Phdr)>(headers); count--;
       ++segment) {
    if (segment->p_type == PT_PHDR)
      base = headers - segment->p_vaddr;
    if (segment->p_type != PT_DYNAMIC || base + segment->p_vaddr < headers)
      continue;
    for (const auto *entry = At<const ElfW(Dyn)>(base + segment->p_vaddr);
         entry->d_tag; ++entry) {
      if (entry->d_tag == DT_DEBUG && entry->d_un.d_ptr)
        return At<const r_debug>(entry->d_un.d_ptr)->r_map;
    }
  }
  return nullptr;
}

const link_map *FirstModule() {
#if defined(__GLIBC__)
  if (!IsRelocated())
    return FirstModuleEarly();
  return IsStaticProgram() ? nullptr : _r_debug.r_map;
#else
  return &_dl_debug_addr && _dl_debug_addr ? _dl_debug_addr->r_map : nullptr;
#endif
}

const link_map *OwnModule() {
  const link_map *module = FirstModule();
  // Only an executable can be linked at a fixed address, and it comes first.
  for (const link_map *next = module; next; next = next->l_next) {
    if (next->l_addr == AddressOf(&__ehdr_start))
      return next;
  }
  return module;
}

static bool HasDynamicSection(const dl_phdr_info &info,
                              const link_map &module) {
  for (uptr i = 0; i < info.dlpi_phnum; ++i) {
    if (info.dlpi_phdr[i].p_type == PT_DYNAMIC)
      return module.l_addr + info.dlpi_phdr[i].p_vaddr ==
             AddressOf(module.l_ld);
  }
  return false;
}

// Looks for the program headers at their offset in the file from the module's
// base. That guess is wrong for a library that is linked at a fixed address, or
// whose headers a tool has moved.
bool FindHeaders(const link_map &module, dl_phdr_info *info) {
  const auto *header = At<const ElfW(Ehdr)>(module.l_addr);
  if (!IsReadableWord(module.l_addr) ||
      internal_memcmp(header, ELFMAG, SELFMAG) != 0)
    return false;
  const uptr begin = module.l_addr + header->e_phoff;
  const uptr end = begin + header->e_phnum * sizeof(ElfW(Phdr));
  for (uptr page = RoundDownTo(begin, PageSize()); page < end;
       page += PageSize()) {
    if (page != module.l_addr && !IsReadableWord(page))
      return false;
  }
  info->dlpi_addr = module.l_addr;
  info->dlpi_name = module.l_name;
  info->dlpi_phdr = At<const ElfW(Phdr)>(begin);
  info->dlpi_phnum = header->e_phnum;
  return begin < end && HasDynamicSection(*info, module);
}

int WalkModules(ModuleVisitor visit, void *argument) {
  // A visitor that is told of no more fields keeps no cache between its calls.
  constexpr uptr kSize = offsetof(dl_phdr_info, dlpi_adds);
  const link_map *module = FirstModule();
  dl_phdr_info info = {};
  info.dlpi_addr = module                          ? module->l_addr
                   : __ehdr_start.e_type == ET_DYN ? AddressOf(&__ehdr_start)
                                                   : 0;
  info.dlpi_name = "";
  info.dlpi_phdr = At<const ElfW(Phdr)>(getauxval(AT_PHDR));
  info.dlpi_phnum = getauxval(AT_PHNUM);
  int result = 0;
  // If musl's loader was run as a command, these headers are the loader's own.
  if (!module || !module->l_ld || HasDynamicSection(info, *module)) {
    result = visit(&info, kSize, argument);
    module = module ? module->l_next : nullptr;
  }
  for (; !result && module; module = module->l_next) {
    if (FindHeaders(*module, &info))
      result = visit(&info, kSize, argument);
  }
  return result;
}

// Calls visit(base, segment) in every module.
template <typename Visitor>
static void ForEachSegmentOfType(u32 type, Visitor visit) {
  auto visit_module = [&](const dl_phdr_info &module) {
    ForEachSegment(module, type, [&](const ElfW(Phdr) & segment) {
      visit(module.dlpi_addr, segment);
    });
  };
  WalkModules(
      [](dl_phdr_info *module, size_t, void *argument) {
        (*static_cast<decltype(visit_module) *>(argument))(*module);
        return 0;
      },
      &visit_module);
}

HARDENED_COLD uptr StaticTlsSize() {
  uptr size = 0;
  ForEachSegmentOfType(PT_TLS, [&size](uptr, const ElfW(Phdr) & segment) {
    size += segment.p_memsz + segment.p_align;
  });
  return RoundUpToPage(size);
}

HARDENED_COLD uptr FindDataSegments(AddressRange *segments, uptr capacity) {
  uptr count = 0;
  ForEachSegmentOfType(PT_LOAD, [&](uptr base, const ElfW(Phdr) & segment) {
    if ((segment.p_flags & PF_W) && count < capacity)
      segments[count++] = {base + segment.p_vaddr, segment.p_memsz};
  });
  return count;
}

HARDENED_COLD AddressRange FindLoader() {
  AddressRange range = {};
#if defined(__GLIBC__)
  range.begin = FirstModule() ? _r_debug.r_ldbase : 0;
  if (!range.begin)
    return range;
  // The loader finds its own headers in this way, so they need no check.
  const auto *header = At<const ElfW(Ehdr)>(range.begin);
  dl_phdr_info loader = {};
  loader.dlpi_phdr = At<const ElfW(Phdr)>(range.begin + header->e_phoff);
  loader.dlpi_phnum = header->e_phnum;
  ForEachSegment(loader, PT_LOAD, [&range](const ElfW(Phdr) & segment) {
    range.size = segment.p_vaddr + segment.p_memsz;
  });
#endif
  return range;
}

}  // namespace __hardened
