// Under handle_segv, a fault in the heap's memory becomes a report that says
// what was hit, and whose stack starts at the faulting instruction.
//
// qemu does not tell a handler whether a fault was a read or a write.
// REQUIRES: native
// RUN: %build_both
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGABRT --check PAST,CHECK past
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGABRT --check BEFORE,CHECK before
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGABRT --check ZERO,CHECK zero
// RUN: %sweep --expect SIGABRT --check FREED,CHECK --sizes 300000 freed \
// RUN:   --options handle_segv=1 --options handle_segv=1:guard_markers=0
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGABRT --check FREED,CHECK \
// RUN:   --sizes 100000000 unmapped
// RUN: %env_opts=handle_segv=1:sample_rate=0 %sweep --expect SIGABRT \
// RUN:   --check FREED,CHECK --sizes 20000 purged
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGABRT --check CLOSED,CHECK closed
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGABRT --check READ-ONLY,CHECK read-only
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGABRT --check SECRET,CHECK past-secret
// RUN: %env_opts=handle_segv=1:symbolize=1 %sweep --only flag --expect SIGABRT \
// RUN:   --check LINE past
// RUN: %env_opts=handle_segv=0 %sweep --expect SIGSEGV {past,zero,closed}

// CHECK: address [[ADDRESS:0x[0-9a-f]+]]
// PAST-NEXT: ERROR: HardenedHeap: heap-buffer-overflow on address [[ADDRESS]]
// PAST-NEXT: WRITE 8 bytes past the end of a 300000-byte block
// BEFORE-NEXT: ERROR: HardenedHeap: heap-buffer-underflow on address [[ADDRESS]]
// BEFORE-NEXT: READ 1 byte before the start of a 327680-byte block
// ZERO-NEXT: ERROR: HardenedHeap: heap-buffer-overflow on address [[ADDRESS]]
// ZERO-NEXT: READ at offset 0 of a zero-size block
// FREED-NEXT: ERROR: HardenedHeap: use-after-free on address [[ADDRESS]]
// FREED-NEXT: READ in a freed block of [[#SIZE]] bytes, at offset 5000
// CLOSED-NEXT: ERROR: HardenedHeap: secret-misuse on address [[ADDRESS]]
// CLOSED-NEXT: READ in a closed secret of 32 bytes, at offset 3
// READ-ONLY-NEXT: ERROR: HardenedHeap: secret-misuse on address [[ADDRESS]]
// READ-ONLY-NEXT: WRITE in a read-only secret of 32 bytes, at offset 0
// SECRET-NEXT: ERROR: HardenedHeap: heap-buffer-overflow on address [[ADDRESS]]
// SECRET-NEXT: READ 2 bytes past the end of a 32-byte secret
// CHECK: #0 0x{{.*}}fault_reports.c
// CHECK-NEXT: #1 0x{{.*}}fault_reports.c
// CHECK: SUMMARY: HardenedHeap:

#include "../secrets/secrets.h"

__attribute__((noinline)) static void Load(const char *address) {
  Peek(Announce(address));
}

__attribute__((noinline)) static void Store(const char *address) {
  volatile char *target = Announce(address);
  // LINE: #0 0x{{.*}} in Store {{.*}}fault_reports.c:[[#@LINE+1]]
  *target = 'x';
}

static void Past(UNUSED size_t size) {
  // LINE-NEXT: #1 0x{{.*}} in Past {{.*}}fault_reports.c:[[#@LINE+1]]
  Store(Allocate(300000) + 300000 + 8);
}

static void Before(UNUSED size_t size) { Load(Allocate(320 * KIB) - 1); }
static void Zero(UNUSED size_t size) { Load(Allocate(0)); }

static char *FreedBlock(size_t size) {
  char *block = Allocate(size);
  free(Hide(block));
  return block;
}

static void Freed(size_t size) { Load(FreedBlock(size) + 5000); }

static void Unmapped(size_t size) {
  char *block = FreedBlock(size);
  EXPECT(!IsMapped(block));
  Load(block + 5000);
}

static void Purged(size_t size) {
  char **blocks = AllocateMany(500, size);
  FreeMany(blocks);
  malloc_trim(0);
  for (; *blocks != NULL; blocks++) {
    if (!IsReadable(*blocks)) {
      Load(*blocks + 5000);
    }
  }
  FAIL("no slab was closed");
}

static void Closed(UNUSED size_t size) { Load(DataOf(Create(32)) + 3); }

static void Scribble(const void *data, UNUSED size_t size, UNUSED void *none) {
  Store(data);
}

static void Overread(const void *data, size_t size, UNUSED void *none) {
  Load((const char *)data + size + 2);
}

static void ReadOnly(UNUSED size_t size) { Read(Create(32), Scribble, NULL); }
static void PastSecret(UNUSED size_t size) { Read(Create(32), Overread, NULL); }

SCENARIOS({"past", Past}, {"before", Before}, {"zero", Zero}, {"freed", Freed},
          {"unmapped", Unmapped}, {"purged", Purged}, {"closed", Closed},
          {"read-only", ReadOnly}, {"past-secret", PastSecret})
