// The heap's globals, its options among them, are read-only by the time main
// starts, so a stray write cannot switch a defence off.
//
// RUN: %build_both
// RUN: %sweep --check CHECK
// RUN: objdump -t %shared_lib | FileCheck %s --check-prefix=SYMBOLS
// RUN: objdump -t %t.flag | FileCheck %s --check-prefix=SYMBOLS

// CHECK: {{^[1-9][0-9]*}} pages are read-only
// SYMBOLS: hardened_frozen {{.*}}current_options

#include <dlfcn.h>
#include <link.h>
#include <sys/stat.h>

#include "process.h"

static const ElfW(Shdr) * FindSection(const char *path, const char *name) {
  struct stat status;
  int file = open(path, O_RDONLY);
  EXPECT(file >= 0 && fstat(file, &status) == 0);
  const char *image =
      mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
  EXPECT(image != MAP_FAILED);
  const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)image;
  const ElfW(Shdr) *sections = (const ElfW(Shdr) *)(image + header->e_shoff);
  const char *names = image + sections[header->e_shstrndx].sh_offset;
  for (int i = 0; i < header->e_shnum; i++) {
    if (strcmp(names + sections[i].sh_name, name) == 0) {
      return &sections[i];
    }
  }
  FAIL("%s has no section %s", path, name);
}

static void Rewrite(size_t address) {
  Poke((void *)address, Peek((void *)address));
}

int main(void) {
  Dl_info heap;
  EXPECT(dladdr((void *)malloc, &heap) != 0);
  const ElfW(Shdr) *section = FindSection(heap.dli_fname, "hardened_frozen");
  size_t pages = 0;
  // The last byte only marks the end.
  for (size_t offset = 0; offset + 1 < section->sh_size; offset += PageSize()) {
    char *global = (char *)heap.dli_fbase + section->sh_addr + offset;
    EXPECT(IsReadable(global));
    Child child = RunChild(Rewrite, (size_t)global);
    EXPECT_CHILD(child, Faulted(&child));
    pages++;
  }
  SAY("%zu pages are read-only", pages);
  return 0;
}
