// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The scan survives a filter that a raw system call sets, leaves shared pages
// that the program has not touched alone, does not fault on protected pages,
// and keeps no memory for pinned slots.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %scan {raw-filter,shared-file,shared-memory,many-pinned,protected-slots}

#include "../compatibility/limits_filter.h"
#include "scan.h"

static void FreeAndScan(void) {
  for (int i = 0; i < 1000; i++) {
    free(Allocate(200));
  }
  __hardened_scan();
}

static void RawFilter(UNUSED size_t unused) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      ON_CALL(process_vm_writev, SECCOMP_RET_KILL_PROCESS),
      OTHERWISE(SECCOMP_RET_ALLOW)};
  const struct sock_fprog filter = {COUNT_OF(rules), rules};
  FreeAndScan();
  EXPECT(syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0);
  EXPECT(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0L, &filter) == 0);
  FreeAndScan();
}

static void ExpectUntouched(int file) {
  static char chunk[MIB] = {1};
  for (int i = 0; i < 32; i++) {
    EXPECT(write(file, chunk, MIB) == MIB);
  }
  char *view =
      mmap(NULL, 32 * MIB, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  EXPECT(view != MAP_FAILED);
  Poke(view, 2);
  const size_t before = ResidentBytes();
  FreeAndScan();
  EXPECT(ResidentBytes() < before + 8 * MIB);
}

static void SharedFile(UNUSED size_t unused) {
  ExpectUntouched(fileno(tmpfile()));
}
static void SharedMemory(UNUSED size_t unused) {
  ExpectUntouched(memfd_create("shared", 0));
}

// The pointers stay in their tables, as they do after vector::clear.
static void ManyPinned(UNUSED size_t unused) {
  enum { kBlocks = 10000, kSize = 2000 };
  for (int batch = 0; batch < 20; batch++) {
    char **table = AllocateMany(kBlocks, kSize);
    for (int i = 0; i < kBlocks; i++) {
      free(memset(table[i], 'm', kSize));
    }
  }
  SAY("%zu MiB", ResidentBytes() / MIB);
  EXPECT(ResidentBytes() < 100 * MIB);
  EXPECT(__hardened_scan() > 19 * kBlocks);
}

// Slabs that can be read lie before and after each one that cannot.
static void ProtectedSlots(UNUSED size_t unused) {
  enum { kBlocks = 1000, kSize = 20000 };
  char **blocks = AllocateMany(kBlocks, kSize);
  FreeAndScan();
  for (int i = 0; i < kBlocks; i += 100) {
    memset(blocks[i], 'p', kSize);
    char *page = blocks[i] + -(uintptr_t)blocks[i] % PageSize();
    EXPECT(mprotect(page, PageSize(), PROT_NONE) == 0);
  }
  free(blocks[1]);
  EXPECT(__hardened_scan() >= 1);
}

SCENARIOS({"raw-filter", RawFilter}, {"shared-file", SharedFile},
          {"shared-memory", SharedMemory}, {"many-pinned", ManyPinned},
          {"protected-slots", ProtectedSlots})
