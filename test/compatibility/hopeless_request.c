// A request that could not fit anyway does not empty the quarantine of large
// blocks, which would let whoever picks a size have freed addresses reused.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep {uncommitted,beyond-limit,beyond-addresses} \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "limits_checks.h"
#include "limits_filter.h"

static void ExpectQuarantineKept(size_t count, size_t request) {
  char **blocks = AllocateMany(count, 16 * MIB);
  FreeMany(blocks);
  EXPECT(CountBlocks(blocks, IsMapped) == count);
  EXPECT_NULL(malloc(request), ENOMEM);
  EXPECT(CountBlocks(blocks, IsMapped) == count);
  EXPECT(CountBlocks(blocks, IsReadable) == 0);
}

// The kernel will not commit this much, whatever memory the machine has. The
// quarantine holds more address space than is asked for, but commits nothing.
static void Uncommitted(UNUSED size_t size) {
  const uint32_t request = 3072 * MIB;
  INSTALL_FILTER(ON_ARGUMENT(mprotect, 1, request, SECCOMP_RET_ERRNO | ENOMEM),
                 OTHERWISE(SECCOMP_RET_ALLOW));
  ExpectQuarantineKept(500, request);
}

static void BeyondLimit(UNUSED size_t size) {
  SetLimit(RLIMIT_AS, 8192 * MIB);
  ExpectQuarantineKept(10, 32768 * MIB);
}

static void BeyondAddresses(UNUSED size_t size) {
  ExpectQuarantineKept(10, (size_t)1 << 48);
}

SCENARIOS({"uncommitted", Uncommitted}, {"beyond-limit", BeyondLimit},
          {"beyond-addresses", BeyondAddresses})
