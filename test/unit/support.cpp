// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The shared helpers, and the main function that starts the heap.

#include "support.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "block/block.h"
#include "cache/cache_registry.h"
#include "heap/lifecycle.h"
#include "platform/cpu.h"
#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/system.h"

extern "C" HARDENED_HIDDEN char __start_hardened_frozen[];
extern "C" HARDENED_HIDDEN char __stop_hardened_frozen[];

namespace __hardened {

// The section's last byte is a marker on the page after the frozen ones.
ScopedThaw::ScopedThaw()
    : saved_(+__start_hardened_frozen, +__stop_hardened_frozen - 1) {
  CHECK_EQ(
      mprotect(__start_hardened_frozen, saved_.size(), PROT_READ | PROT_WRITE),
      0);
}

ScopedThaw::~ScopedThaw() {
  std::memcpy(__start_hardened_frozen, saved_.data(), saved_.size());
  FreezeGlobals();
}

void VectorWidthTest::SetUp() {
  const uptr width = GetParam();
  if ((width == 32 && !HasWideVectors()) ||
      (width == 64 && !HasWidestVectors()))
    GTEST_SKIP() << "this processor has no such vectors";
  has_wide_vectors = width >= 32;
  has_widest_vectors = width == 64;
}

Random FixedRandom(u64 seed) {
  Random random = {};
  random.Mix(seed);
  return random;
}

bool IsReadable(uptr address) {
  int ends[2];
  CHECK_EQ(pipe(ends), 0);
  const sptr result = SystemCall(SYS_write, ends[1], address, 1);
  close(ends[0]);
  close(ends[1]);
  CHECK(result == 1 || result == -EFAULT);
  return result == 1;
}

uptr ResidentBytes(uptr address, uptr size) {
  std::vector<unsigned char> pages(size / PageSize());
  CHECK_EQ(mincore(At<void>(address), size, pages.data()), 0);
  uptr bytes = 0;
  for (const unsigned char page : pages)
    bytes += (page & 1) * PageSize();
  return bytes;
}

void Fill(uptr address, uptr size, u8 byte) {
  std::memset(At<void>(address), byte, size);
}

bool IsFilledWith(uptr address, uptr size, u8 byte) {
  const u8 *bytes = At<u8>(address);
  return !size ||
         (bytes[0] == byte && std::memcmp(bytes, bytes + 1, size - 1) == 0);
}

bool HoldsInChild(const std::function<bool()> &condition) {
  const u32 generation = Generation();
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    EndGeneration(generation);  // For an emulator that wipes no page.
    _exit(condition() ? 0 : 1);
  }
  int status = -1;
  return waitpid(child, &status, 0) == child && status == 0;
}

}  // namespace __hardened

int main(int argc, char **argv) {
  // Each death test starts a heap of its own.
  testing::GTEST_FLAG(death_test_style) = "threadsafe";
  testing::InitGoogleTest(&argc, argv);
  unsetenv("HARDENED_OPTIONS");
  __hardened::InitHeap({false, nullptr, nullptr});
  __hardened::FreezeGlobals();
  __hardened::NoteProcessId(getpid());
  __hardened::EnableOwnedCaches();
  return RUN_ALL_TESTS();
}
