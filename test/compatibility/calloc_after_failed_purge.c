// Memory counts as zero only if the call that zeroes it succeeded: calloc gives
// zeros when the kernel refuses to purge, or to replace, what was freed.
//
// REQUIRES: native
// RUN: %build_both -rdynamic
// RUN: %sweep --sizes 3000,200000 {locked,no-advice,no-purge} \
// RUN:   --options guard_markers=1:zero_on_free=0 \
// RUN:   --options guard_markers=0:zero_on_free=0 \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "extensions.h"
#include "limits_checks.h"
#include "limits_filter.h"

// Freed addresses come back soon.
const char *__hardened_default_options(void) {
  return "large_quarantine_queue_length=1:large_quarantine_random_length=1:"
         "slab_quarantine_random_length=0:quarantine_size_kb=0";
}

static void ExpectZeros(size_t size, void (*spoil)(char *, size_t)) {
  const size_t count = 400 * KIB / size;
  char **blocks = AllocateMany(count, size);
  // Negated, so as not to pin the block.
  volatile uintptr_t first = -(uintptr_t)blocks[0];
  size_t returns = 0;
  for (size_t round = 0; round < 6 || returns == 0; round++) {
    EXPECT(round < 200);
    for (size_t i = 0; i < count; i++) {
      memset(blocks[i], 'a', size);
      spoil(blocks[i], size);
    }
    FreeAndForget(blocks);
    if (__hardened_scan) {
      __hardened_scan();
    }
    if (size <= 128 * KIB) {
      malloc_trim(0);
    }
    for (size_t i = 0; i < count; i++) {
      blocks[i] = Hide(calloc(1, size));
      EXPECT(blocks[i] != NULL && IsFilled(blocks[i], size, 0));
      returns += (uintptr_t)blocks[i] + first + size - 1 < 2 * size - 1;
    }
    first = round % 8 == 7 ? -(uintptr_t)blocks[0] : first;
  }
}

static void LockBlock(char *block, size_t size) {
  EXPECT(mlock(block, size) == 0);
}

static void Leave(UNUSED char *block, UNUSED size_t size) {}

static void Locked(size_t size) { ExpectZeros(size, LockBlock); }

static void NoAdvice(size_t size) {
  INSTALL_FILTER(ON_CALL(madvise, SECCOMP_RET_ERRNO | EINVAL),
                 OTHERWISE(SECCOMP_RET_ALLOW));
  ExpectZeros(size, Leave);
}

// Every way to get rid of pages fails, but markers can still be removed.
static void NoPurge(size_t size) {
  const uint32_t fixed =
      MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE;
  INSTALL_FILTER(
      ON_ARGUMENT(madvise, 2, MADV_DONTNEED, SECCOMP_RET_ERRNO | EINVAL),
      ON_ARGUMENT(madvise, 2, kGuardInstall, SECCOMP_RET_ERRNO | EINVAL),
      ON_ARGUMENT(mmap, 3, fixed, SECCOMP_RET_ERRNO | ENOMEM),
      ON_CALL(munmap, SECCOMP_RET_ERRNO | ENOMEM),
      OTHERWISE(SECCOMP_RET_ALLOW));
  ExpectZeros(size, Leave);
}

SCENARIOS({"locked", Locked}, {"no-advice", NoAdvice}, {"no-purge", NoPurge})
