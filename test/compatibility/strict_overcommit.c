// Under strict overcommit any mapping call may fail with ENOMEM. The result is
// null, with nothing leaked or half-updated. The heap starts with little
// committed.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --options guard_markers=1 --options guard_markers=0 {commit,leak}
// RUN: %sweep --only preload {once,from-then-on} \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "extensions.h"
#include "limits_checks.h"
#include "limits_filter.h"

// The strict mode disregards MAP_NORESERVE: all private writable pages count.
static size_t Committed(const Mapping *mapping) {
  bool counts = HasFlag(mapping, " ac") ||
                (HasFlag(mapping, " wr") && !HasFlag(mapping, " sh"));
  return counts ? mapping->end - mapping->begin : 0;
}

static void Commit(UNUSED size_t size) {
  Allocate(1);
  size_t bytes = SumOverMappings(Committed);
  EXPECT(bytes > 0 && bytes < 16 * MIB);
}

// Calls are numbered from 1, and those in this range fail.
static volatile size_t calls, first_failure, last_failure;
static struct { size_t failures, nulls; } * seen;

static long FailInRange(long number, long arguments[5]) {
  calls++;
  if (calls < first_failure || calls > last_failure) {
    return PassOn(number, arguments);
  }
  seen->failures++;
  return -ENOMEM;
}

static void Intercept(Interceptor answer) {
  seen = Scratch(sizeof(*seen));
  InterceptWith(answer);
  INSTALL_FILTER(
      ALLOW_PASSED_ON, ON_CALL(mmap, SECCOMP_RET_TRAP),
      ON_CALL(munmap, SECCOMP_RET_TRAP), ON_CALL(mprotect, SECCOMP_RET_TRAP),
      ON_CALL(mremap, SECCOMP_RET_TRAP), ON_CALL(madvise, SECCOMP_RET_TRAP),
      OTHERWISE(SECCOMP_RET_ALLOW));
}

static bool Succeeded(const void *block) {
  if (block == NULL) {
    EXPECT(errno == ENOMEM && seen->failures > 0);
    seen->nulls++;
  }
  errno = 0;
  return block != NULL;
}

static void Workload(UNUSED size_t unused) {
  static const size_t sizes[] = {40,       20000,   200000, 3 * MIB,
                                 40 * MIB, 9 * MIB, 300000, 100};
  const size_t before = __sanitizer_get_current_allocated_bytes();
  char *moving = NULL;
  size_t length = 0;
  for (size_t i = 0; i < COUNT_OF(sizes); i++) {
    const size_t size = sizes[i];
    char *zeroed = Hide(calloc(1, size));
    if (Succeeded(zeroed)) {
      EXPECT(IsStamped(zeroed, size, 0));
      free(Stamp(zeroed, size, 'z'));
    }
    char *moved = Hide(realloc(Hide(moving), size));
    if (Succeeded(moved)) {
      EXPECT(length == 0 || Peek(moved) == 'a');
      EXPECT(length == 0 || length > size || IsStamped(moved, length, 'a'));
      moving = Stamp(moved, length = size, 'a');
    }
    EXPECT(length == 0 || IsStamped(moving, length, 'a'));
    EXPECT(malloc_usable_size(moving) == length);
  }
  free(moving);
  malloc_trim(0);
  last_failure = 0;
  EXPECT(__sanitizer_get_current_allocated_bytes() == before);
  for (size_t i = 0; i < 4; i++) {
    char *zeroed = Hide(calloc(1, sizes[i]));
    EXPECT(zeroed != NULL && IsStamped(zeroed, sizes[i], 0));
    free(Stamp(zeroed, sizes[i], 'z'));
  }
}

static void FailEachCall(size_t run_length) {
  Intercept(FailInRange);
  do {
    seen->failures = 0;
    first_failure++;
    last_failure = first_failure + run_length - 1;
    Child child = RunChild(Workload, 0);
    if (child.status != 0) {
      FAIL("failing call %zu: status %#x\n%s", first_failure, child.status,
           child.output);
    }
  } while (seen->failures > 0);
  EXPECT(first_failure > 20);
}

static void Once(UNUSED size_t size) { FailEachCall(1); }

static void FromThenOn(UNUSED size_t size) {
  FailEachCall(SIZE_MAX / 2);
  EXPECT(seen->nulls > 0);
}

// Address space is still to be had, but no more of it may become writable.
static long RefuseToCommit(long number, long arguments[5]) {
  bool commits = (number == SYS_mmap || number == SYS_mprotect) &&
                 (arguments[2] & PROT_WRITE) != 0;
  return commits && last_failure != 0 ? -ENOMEM : PassOn(number, arguments);
}

static void FailRequests(int rounds) {
  for (int i = 0; i < rounds; i++) {
    EXPECT_NULL(malloc(5000), ENOMEM);
    EXPECT_NULL(malloc(MIB), ENOMEM);
    EXPECT_NULL(malloc(100 * MIB), ENOMEM);
  }
}

static void Leak(UNUSED size_t size) {
  Intercept(RefuseToCommit);
  last_failure = 1;
  FailRequests(10);
  const size_t mapped = MappedBytes();
  FailRequests(200);
  EXPECT(MappedBytes() <= mapped + MIB);
  last_failure = 0;
  UseHeap(MIB);
  ExpectGuards();
}

SCENARIOS({"commit", Commit}, {"once", Once}, {"from-then-on", FromThenOn},
          {"leak", Leak})
