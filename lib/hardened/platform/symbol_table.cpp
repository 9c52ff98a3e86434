// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/symbol_table.h"

#include <link.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/modules.h"
#include "platform/system.h"

namespace __hardened {
namespace {

#if defined(__i386__)
using Relocation = Elf32_Rel;
uptr SymbolOf(const Relocation &entry) { return ELF32_R_SYM(entry.r_info); }
#else
using Relocation = Elf64_Rela;
uptr SymbolOf(const Relocation &entry) { return ELF64_R_SYM(entry.r_info); }
#endif

bool StartsWith(const char *text, const char *prefix) {
  return internal_strncmp(text, prefix, internal_strlen(prefix)) == 0;
}

const char *After(const char *name) { return name + internal_strlen(name) + 1; }

bool IsNamed(const link_map &module, const char *prefixes) {
  for (; module.l_name && *prefixes; prefixes = After(prefixes)) {
    if (StartsWith(StripModuleName(module.l_name), prefixes))
      return true;
  }
  return false;
}

class SymbolTable {
 public:
  explicit SymbolTable(const link_map &module)
      : base_(module.l_addr), entries_(module.l_ld) {
    for (const ElfW(Dyn) *entry = entries_; entry && entry->d_tag; ++entry) {
      // Some loaders have added the library's base, and some have not.
      const uptr value = entry->d_un.d_ptr,
                 address = value < base_ ? value + base_ : value;
      switch (entry->d_tag) {
        case DT_SYMTAB:
          symbols_ = At<ElfW(Sym)>(address);
          break;
        case DT_STRTAB:
          names_ = At<const char>(address);
          break;
        case DT_GNU_HASH:
          hash_ = At<const u32>(address);
          break;
        case DT_HASH:
          old_hash_ = At<const u32>(address);
          break;
        case DT_VERSYM:
          versions_ = At<const u16>(address);
          break;
        case DT_JMPREL:
          imports_ = At<const Relocation>(address);
          break;
        case DT_PLTRELSZ:
          import_count_ = value / sizeof(Relocation);
          break;
        default:
          break;
      }
    }
  }

  // Calls visit(symbol, is_default) for every version that is defined here.
  template <typename Visitor>
  void ForEachDefinition(const char *name, Visitor visit) const {
    const auto offer = [&](u32 i) {
      if (symbols_[i].st_shndx != SHN_UNDEF &&
          internal_strcmp(names_ + symbols_[i].st_name, name) == 0)
        visit(&symbols_[i], !versions_ || versions_[i] < 0x8000);
    };
    for (u32 i = 1; !hash_ && i < UnhashedCount(); ++i)
      offer(i);
    if (!hash_ || !hash_[0])
      return;
    u32 hash = 5381;
    for (const char *letter = name; *letter; ++letter)
      hash = hash * 33 + *letter;
    const u32 *buckets = Buckets();
    const uptr filter =
        At<const uptr>(AddressOf(hash_ + 4))[hash / kWordBits & (hash_[2] - 1)];
    for (u32 i = filter >> hash % kWordBits & 1 ? buckets[hash % hash_[0]] : 0;
         i; ++i) {
      const u32 other = buckets[hash_[0] + i - hash_[1]];
      if ((other ^ hash) < 2)
        offer(i);
      if (other & 1)
        break;
    }
  }

  uptr Find(const char *name) const {
    uptr address = 0;
    ForEachDefinition(name, [&](const ElfW(Sym) * symbol, bool is_default) {
      if (!is_default)
        return;
      address = base_ + symbol->st_value;
      if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC)
        address = CallResolver(address);
    });
    return address;
  }

  // The names start with the same letter.
  bool Imports(const char *names) const {
    for (u32 i = 1; symbols_ && names_ && i < UnhashedCount(); ++i) {
      const char *imported = names_ + symbols_[i].st_name;
      for (const char *name = names; *imported == *names && *name;
           name = After(name)) {
        if (symbols_[i].st_shndx == SHN_UNDEF &&
            !internal_strcmp(imported, name))
          return true;
      }
    }
    return false;
  }

  bool Needs(const char *prefix) const {
    for (const ElfW(Dyn) *entry = entries_; names_ && entry->d_tag; ++entry) {
      if (entry->d_tag == DT_NEEDED &&
          StartsWith(names_ + entry->d_un.d_val, prefix))
        return true;
    }
    return false;
  }

  bool HasStubAt(uptr address) const {
    for (uptr i = 0; symbols_ && imports_ && i < import_count_; ++i) {
      const ElfW(Sym) &symbol = symbols_[SymbolOf(imports_[i])];
      if (symbol.st_shndx == SHN_UNDEF && symbol.st_value &&
          base_ + symbol.st_value == address)
        return true;
    }
    return false;
  }

  // The table's segment keeps PROT_EXEC while it is writable, since it may hold
  // code that another thread is running.
  void Redirect(const dl_phdr_info &headers, const char *names,
                const uptr *targets) const {
    ForEachSegment(headers, PT_LOAD, [&](const ElfW(Phdr) & segment) {
      const uptr begin = RoundDownTo(base_ + segment.p_vaddr, PageSize());
      const uptr size =
          RoundUpToPage(base_ + segment.p_vaddr + segment.p_memsz) - begin;
      const int usual = PROT_READ | (segment.p_flags & PF_X ? PROT_EXEC : 0) |
                        (segment.p_flags & PF_W ? PROT_WRITE : 0);
      if (AddressOf(symbols_) - begin >= size ||
          internal_mprotect(At<void>(begin), size, usual | PROT_WRITE) != 0)
        return;
      for (; *names; names = After(names), ++targets) {
        ForEachDefinition(names, [&](ElfW(Sym) * symbol, bool) {
          if (*targets && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC)
            __atomic_store_n(&symbol->st_value, *targets - base_,
                             __ATOMIC_RELAXED);
        });
      }
      internal_mprotect(At<void>(begin), size, usual);
    });
  }

 private:
  const u32 *Buckets() const { return hash_ + 4 + kWordBits / 32 * hash_[2]; }

  // The number of symbols outside the GNU hash table, which include the
  // imports. GNU ld leaves that count at 1 for a module that defines nothing.
  // There the string table follows the symbols, and so marks their end.
  u32 UnhashedCount() const {
    if (old_hash_ && !hash_)
      return old_hash_[1];
    if (!hash_)
      return 0;
    const bool is_empty = hash_[0] == 1 && hash_[1] == 1 && !*Buckets();
    return is_empty && AddressOf(names_) > AddressOf(symbols_)
               ? (AddressOf(names_) - AddressOf(symbols_)) / sizeof(ElfW(Sym))
               : hash_[1];
  }

  static uptr CallResolver(uptr resolver) {
#if defined(HARDENED_X86)
    return reinterpret_cast<uptr (*)()>(resolver)();
#else
    const u64 features[] = {3 * sizeof(u64),
                            IsRelocated() ? getauxval(AT_HWCAP) : 0,
                            IsRelocated() ? getauxval(AT_HWCAP2) : 0};
    return reinterpret_cast<uptr (*)(u64, const u64 *)>(resolver)(
        features[1] | u64{1} << 62, features);
#endif
  }

  uptr base_;
  const ElfW(Dyn) * entries_;
  ElfW(Sym) *symbols_ = nullptr;
  const char *names_ = nullptr;
  const u32 *hash_ = nullptr, *old_hash_ = nullptr;
  const u16 *versions_ = nullptr;
  const Relocation *imports_ = nullptr;
  uptr import_count_ = 0;
};

}  // namespace

// Looks in the modules after `module`; in all of them if `prefixes` is null.
HARDENED_COLD static void FindAfter(const link_map *module,
                                    const char *prefixes, const char *names,
                                    uptr *addresses) {
  for (bool is_missing = module; is_missing && (module = module->l_next);) {
    if (prefixes && !IsNamed(*module, prefixes))
      continue;
    const SymbolTable table(*module);
    is_missing = false;
    uptr *address = addresses;
    for (const char *name = names; *name; name = After(name), ++address) {
      if (!*address)
        *address = table.Find(name);
      is_missing |= !*address;
    }
  }
}

HARDENED_COLD void FindNextDefinitions(const char *names, uptr *addresses) {
  FindAfter(OwnModule(), nullptr, names, addresses);
}

HARDENED_COLD void FindDefinitionsIn(const char *prefixes, const char *names,
                                     uptr *addresses) {
  FindAfter(FirstModule(), prefixes, names, addresses);
}

static bool AnyDefinesBefore(const link_map *end, const char *names) {
  bool found = false;
  for (const link_map *module = FirstModule(); module != end;
       module = module->l_next) {
    const SymbolTable table(*module);
    for (const char *name = names; *name; name = After(name))
      table.ForEachDefinition(name,
                              [&found](ElfW(Sym) *, bool) { found = true; });
  }
  return found;
}

HARDENED_COLD bool AnyModuleDefines(const char *names) {
  return AnyDefinesBefore(nullptr, names);
}

HARDENED_COLD bool AnyEarlierModuleDefines(const char *names) {
  return AnyDefinesBefore(OwnModule(), names);
}

static bool AnyImportsFrom(const link_map *module, const char *names) {
  for (; module; module = module->l_next) {
    if (SymbolTable(*module).Imports(names))
      return true;
  }
  return false;
}

HARDENED_COLD bool AnyModuleImports(const char *names) {
  return AnyImportsFrom(FirstModule(), names);
}

HARDENED_COLD bool AnyLaterModuleImports(const char *names) {
  const link_map *module = OwnModule();
  // Skip the shared runtime itself, whose dlsym calls never look for malloc. An
  // executable that holds the static runtime does count.
  return AnyImportsFrom(module && module->l_prev ? module->l_next : module,
                        names);
}

HARDENED_COLD void RedirectSymbols(const char *prefixes, const char *names,
                                   const uptr *targets) {
  for (const link_map *module = FirstModule(); module;
       module = module->l_next) {
    dl_phdr_info headers = {};
    if (IsNamed(*module, prefixes) && FindHeaders(*module, &headers))
      SymbolTable(*module).Redirect(headers, names, targets);
  }
}

HARDENED_COLD bool ProgramHasStubAt(uptr address) {
  return FirstModule() && SymbolTable(*FirstModule()).HasStubAt(address);
}

HARDENED_COLD bool ProgramNeeds(const char *prefix) {
  return FirstModule() && SymbolTable(*FirstModule()).Needs(prefix);
}

}  // namespace __hardened
