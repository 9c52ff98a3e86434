// The heap never relies on an address hint: it works where the kernel ignores
// hints, where only 39 bits of addresses are free, and where what is free is in
// small pieces. Each is arranged just before the heap starts.
//
// REQUIRES: native
// RUN: %build_both -rdynamic -DARRANGE=IgnoreHints
// RUN: %sweep --options guard_markers=1 --options guard_markers=0 ignored
// RUN: %build_both -rdynamic -DARRANGE=LeaveLowAddresses
// RUN: %sweep --options guard_markers=1 --options guard_markers=0 low
// RUN: %build_both -rdynamic -DARRANGE=LeavePieces
// RUN: %sweep --options guard_markers=1 --options guard_markers=0 pieces

#include "limits_checks.h"
#include "limits_filter.h"

#ifndef ARRANGE
#define ARRANGE IgnoreHints
#endif

static const uintptr_t kLowEnd = (uintptr_t)1 << 39;
static const size_t kPiece = 64 * MIB;
static size_t hints;

static long DropHint(long number, long arguments[5]) {
  if (arguments[0] != 0 && (arguments[3] & MAP_FIXED) == 0) {
    __atomic_fetch_add(&hints, 1, __ATOMIC_RELAXED);
    arguments[0] = 0;
  }
  return PassOn(number, arguments);
}

UNUSED static void IgnoreHints(void) {
  InterceptWith(DropHint);
  INSTALL_FILTER(ALLOW_PASSED_ON, ON_CALL(mmap, SECCOMP_RET_TRAP),
                 OTHERWISE(SECCOMP_RET_ALLOW));
}

static char *Occupy(uintptr_t address, size_t size, int flags) {
  return mmap((void *)address, size, PROT_NONE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | flags, -1, 0);
}

static void OccupyTheRest(void) {
  for (size_t size = (size_t)1 << 47; size >= PageSize(); size /= 2) {
    while (Occupy(0, size, 0) != MAP_FAILED) {
    }
  }
}

// The stack cannot grow once its neighbourhood is taken.
static void GrowStack(void) {
  UNUSED volatile char room[512 * KIB];
  room[HideSize(0)] = 0;
}

UNUSED static void LeaveLowAddresses(void) {
  const uintptr_t begin = (uintptr_t)1 << 32;
  char *low = Occupy(begin, kLowEnd - begin, MAP_FIXED_NOREPLACE);
  EXPECT(low != MAP_FAILED);
  OccupyTheRest();
  EXPECT(munmap(low, kLowEnd - begin) == 0);
}

UNUSED static void LeavePieces(void) {
  const size_t count = 64;
  char *range = Occupy(0, 2 * count * kPiece, 0);
  EXPECT(range != MAP_FAILED);
  OccupyTheRest();
  for (size_t i = 0; i < count; i++) {
    EXPECT(munmap(range + 2 * i * kPiece, kPiece) == 0);
  }
}

const char *__hardened_default_options(void) {
  GrowStack();
  ARRANGE();
  return "";
}

static void ExpectWorkingHeap(void) {
  FillOneBlockOfEveryClass();
  UseHeap(16 * MIB);
  UseHeapInThreads(MIB);
  char *aligned = Hide(memalign(4 * MIB, 100));
  EXPECT(aligned != NULL && IsAligned(aligned, 4 * MIB));
  free(aligned);
  // More than the pieces add up to.
  Churn(400, 16 * MIB);
  ExpectGuards();
}

static void Ignored(UNUSED size_t size) {
  ExpectWorkingHeap();
  EXPECT(hints > 0);
}

static void Low(UNUSED size_t size) {
  ExpectWorkingHeap();
  EXPECT((uintptr_t)Allocate(1) < kLowEnd);
  EXPECT((uintptr_t)Allocate(1024 * MIB) < kLowEnd);
}

static void Pieces(UNUSED size_t size) {
  ExpectWorkingHeap();
  EXPECT_NULL(malloc(2 * kPiece), ENOMEM);
  UseHeap(MIB);
}

SCENARIOS({"ignored", Ignored}, {"low", Low}, {"pieces", Pieces})
