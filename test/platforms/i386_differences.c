// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What is particular to a 32-bit process: room for 2 GiB, the names for large
// files and 64-bit times, the randomness that is left, and text that could pass
// for addresses.
//
// REQUIRES: i686
// RUN: %build_both
// RUN: %sweep --sizes 200,5000,100000,140000,1048576,20971520,1073741824 two-gigabytes
// RUN: %sweep {limits,large-offset}
// RUN: %sweep --sizes 0,64,1048576 --only preload random-bits
// RUN: %sweep --sizes 12582912 --options scan_before_reuse=1 text
// RUN: %build_both -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64
// RUN: %sweep {limits,large-offset}
// RUN: %sweep --expect SIGABRT --check CHECK {long-pwrite,long-sendmsg}

// CHECK: {{pwrite|sendmsg}}() with a READ of 13 bytes at offset 0 of a 12-byte block

#include <sys/resource.h>
#include <sys/socket.h>

#include "extensions.h"
#include "process.h"

static void TwoGigabytes(size_t size) {
  for (uint64_t total = 0; total < 2048 * (uint64_t)MIB; total += size) {
    Allocate(size);
  }
}

static void Limits(UNUSED size_t unused) {
  struct rlimit limit = {1000000, RLIM_INFINITY}, old;
  EXPECT(getrlimit(RLIMIT_CPU, &old) == 0);
  limit.rlim_max = old.rlim_max;
  EXPECT(setrlimit(RLIMIT_CPU, &limit) == 0);
  EXPECT(prlimit(0, RLIMIT_CPU, NULL, &old) == 0);
  EXPECT(old.rlim_cur == 1000000 && old.rlim_max == limit.rlim_max);
}

static void LargeOffset(UNUSED size_t unused) {
  const int file = memfd_create("large", 0);
  const off64_t offset = (off64_t)5 << 30;
  char *block = Allocate(12);
  EXPECT(pwrite64(file, "far", 3, offset) == 3);
  EXPECT(pread64(file, block, 4096, offset) == 3 && block[2] == 'r');
  EXPECT(lseek64(file, 0, SEEK_END) == offset + 3);
}

static void LongPwrite(UNUSED size_t unused) {
  EXPECT(pwrite(memfd_create("file", 0), Allocate(12), 13, 0) == 13);
}

static void LongSendmsg(UNUSED size_t unused) {
  int ends[2];
  struct iovec part = {Allocate(12), 13};
  const struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
  EXPECT(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
  EXPECT(sendmsg(ends[0], &message, 0) == 13);
}

// Size 0 stands for the distance between two classes.
static void Print(size_t size) {
  const uintptr_t from = size ? 0 : (uintptr_t)Allocate(200);
  SAY("%#zx", (uintptr_t)Allocate(size ? size : 24) - from);
}

static void Start(size_t size) {
  char text[32];
  (void)snprintf(text, sizeof(text), "%zu", size);
  execl("/proc/self/exe", "i386_differences", "print", text, NULL);
}

// Counts the bits of a first block's page that are set in 30 to 70% of runs.
static void RandomBits(size_t size) {
  enum { kRuns = 400 };
  size_t set[32] = {0}, bits = 0;
  for (int run = 0; run < kRuns; run++) {
    const size_t address = ParseSize(RunChild(Start, size).output);
    for (int bit = 0; bit < 32; bit++) {
      set[bit] += address >> bit & 1;
    }
  }
  for (int bit = 12; bit < 32; bit++) {
    bits += set[bit] > 3 * kRuns / 10 && set[bit] < 7 * kRuns / 10;
  }
  SAY("%zu bits", bits);
  EXPECT(bits >= 15);
}

// Words of printable ASCII, with every value of their three upper bytes, do not
// pin a process's first block.
static void Text(size_t size) {
  enum { kPrintable = 95, kWords = kPrintable * kPrintable * kPrintable };
  static char text[kWords][4];
  for (size_t word = 0; word < kWords; word++) {
    for (size_t i = 4, rest = word; i--; rest /= kPrintable) {
      text[word][i] = (char)(' ' + rest % kPrintable);
    }
  }
  free(Allocate(size));
  Hide(text);
  const size_t with_text = __hardened_scan();
  memset(text, 0, sizeof(text));
  Hide(text);
  EXPECT(with_text == __hardened_scan());
}

SCENARIOS({"two-gigabytes", TwoGigabytes}, {"limits", Limits},
          {"large-offset", LargeOffset}, {"long-pwrite", LongPwrite},
          {"long-sendmsg", LongSendmsg}, {"print", Print},
          {"random-bits", RandomBits}, {"text", Text})
