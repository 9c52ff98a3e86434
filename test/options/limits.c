// The limits on one request and on resident memory, and what a failed request
// becomes when it may not return null.
//
// RUN: %build_both
// RUN: %sweep --options max_allocation_size_mb=2 maximum
// RUN: %sweep --sizes 1000,1048576 --options soft_rss_limit_mb=16 soft
// RUN: %sweep --sizes 1000,1048576 --expect SIGABRT --check RSS fill \
// RUN:   --options hard_rss_limit_mb=16 \
// RUN:   --options soft_rss_limit_mb=16:allocator_may_return_null=0
// RUN: %sweep --sizes 1048576 --check UNLIMITED fill
// RUN: %sweep --sizes 1000,1048576 untouched \
// RUN:   --options hard_rss_limit_mb=16:soft_rss_limit_mb=16
//
// RUN: %sweep --expect SIGABRT --check MAXIMUM maximum \
// RUN:   --options max_allocation_size_mb=2:allocator_may_return_null=0
// RUN: %env_opts=allocator_may_return_null=0 \
// RUN:   %sweep --expect SIGABRT --check TOO-BIG too-big
// RUN: %env_opts=allocator_may_return_null=0 \
// RUN:   %sweep --expect SIGABRT --check OVERFLOW {calloc,reallocarray}
// RUN: %env_opts=allocator_may_return_null=0 \
// RUN:   %sweep --expect SIGABRT --check ALIGNMENT {aligned_alloc,posix_memalign}

// RSS: ERROR: HardenedHeap: rss-limit-exceeded
// RSS-NEXT: malloc() with {{1[7-9]|2[0-4]}} MiB resident, but {{hard|soft}}_rss_limit_mb is 16
// UNLIMITED: got 48 MiB
// MAXIMUM: ERROR: HardenedHeap: allocation-size-too-big
// MAXIMUM-NEXT: malloc() of 2097153 bytes, but the most allowed is 2097152
// TOO-BIG: ERROR: HardenedHeap: allocation-size-too-big
// TOO-BIG-NEXT: malloc() of 18446744073709551615 bytes, but the most allowed is
// OVERFLOW: ERROR: HardenedHeap: calloc-overflow
// OVERFLOW-NEXT: {{calloc|reallocarray}}() of 4294967296 elements of 8589934592 bytes, which overflows size_t
// ALIGNMENT: ERROR: HardenedHeap: invalid-allocation-alignment
// ALIGNMENT-NEXT: {{aligned_alloc|posix_memalign}}() with alignment 24, which must be a power of two

#include "process.h"
#include "reuse.h"

static void Maximum(UNUSED size_t size) {
  char *block = Allocate(2 * MIB);
  EXPECT_NULL(malloc(2 * MIB + 1), ENOMEM);
  EXPECT_NULL(calloc(3, MIB), ENOMEM);
  EXPECT_NULL(memalign(64, 3 * MIB), ENOMEM);
  EXPECT_NULL(realloc(Hide(block), 2 * MIB + 1), ENOMEM);
  free(block);
}

static const size_t kPlenty = 48 * MIB;

// Allocates and touches memory as fast as it can.
static char **FillMemory(size_t size, size_t *bytes) {
  char **blocks = Scratch((kPlenty / size + 2) * sizeof(char *));
  *bytes = 0;
  for (char **next = blocks; *bytes < kPlenty; next++, *bytes += size) {
    *next = malloc(size);
    if (*next == NULL) {
      EXPECT(errno == ENOMEM);
      break;
    }
    memset(*next, 1, size);
  }
  SAY("got %zu MiB", *bytes / MIB);
  return blocks;
}

static void Fill(size_t size) {
  size_t bytes;
  FillMemory(size, &bytes);
}

static void Soft(size_t size) {
  for (int round = 0; round < 2; round++) {
    size_t bytes;
    FreeMany(FillMemory(size, &bytes));
    EXPECT(bytes >= 8 * MIB && bytes <= 24 * MIB);
  }
}

// Neither memory that was freed nor memory that was never touched counts.
static void Untouched(size_t size) {
  Allocate(256 * MIB);
  Churn(kPlenty / size, size);
}

static void TooBig(UNUSED size_t size) { Hide(malloc(HideSize(SIZE_MAX))); }

static void Calloc(UNUSED size_t size) {
  Hide(calloc(HideSize((size_t)1 << 32), (size_t)1 << 33));
}

static void Reallocarray(UNUSED size_t size) {
  Hide(reallocarray(NULL, HideSize((size_t)1 << 32), (size_t)1 << 33));
}

static void AlignedAlloc(UNUSED size_t size) {
  Hide(aligned_alloc(HideSize(24), 48));
}

static void PosixMemalign(UNUSED size_t size) {
  void *block;
  EXPECT(posix_memalign(&block, 24, 48) == EINVAL);
}

SCENARIOS({"maximum", Maximum}, {"fill", Fill}, {"soft", Soft},
          {"untouched", Untouched}, {"too-big", TooBig}, {"calloc", Calloc},
          {"reallocarray", Reallocarray}, {"aligned_alloc", AlignedAlloc},
          {"posix_memalign", PosixMemalign})
