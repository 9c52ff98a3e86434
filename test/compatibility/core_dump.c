// A small program's core is under 64 MiB, holes included, and holds its blocks.
//
// REQUIRES: native, core-files
// RUN: %build_both
// RUN: rm -rf %t.dir && mkdir %t.dir && cd %t.dir
// RUN: %sweep --options guard_markers=1 --options guard_markers=0 {fresh,churned}

#include <glob.h>
#include <sys/stat.h>

#include "limits_checks.h"

static const size_t kSizes[] = {300, 20000, 200000, 3 * MIB};
enum { kTextSize = 256 };

// Byte by byte, so that no copy stays in a register or on the stack.
static void WriteText(char *place, size_t seed) {
  for (size_t i = 0; i < kTextSize; i++) {
    seed = seed * 6364136223846793005 + 1;
    Poke(place + i, seed >> 56);
  }
}

static void Crash(size_t rounds) {
  FillOneBlockOfEveryClass();
  Churn(rounds, MIB);
  for (size_t i = 0; i < COUNT_OF(kSizes); i++) {
    WriteText(Allocate(kSizes[i]) + kSizes[i] - kTextSize, kSizes[i]);
  }
  SetLimit(RLIMIT_CORE, 128 * MIB);
  abort();
}

static void ExpectCore(size_t rounds) {
  Child child = RunChild(Crash, rounds);
  EXPECT_CHILD(child, WIFSIGNALED(child.status) && WCOREDUMP(child.status));
  glob_t names;
  EXPECT(glob("*", 0, NULL, &names) == 0 && names.gl_pathc == 1);
  int file = open(names.gl_pathv[0], O_RDONLY);
  struct stat status;
  EXPECT(file >= 0 && fstat(file, &status) == 0);
  EXPECT(unlink(names.gl_pathv[0]) == 0);
  const size_t size = status.st_size;
  if (size >= 64 * MIB) {
    FAIL("the core has %zu MiB", size / MIB);
  }
  void *core = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
  EXPECT(core != MAP_FAILED);
  for (size_t i = 0; i < COUNT_OF(kSizes); i++) {
    char text[kTextSize];
    WriteText(text, kSizes[i]);
    EXPECT(memmem(core, size, text, sizeof(text)) != NULL);
  }
}

static void Fresh(UNUSED size_t size) { ExpectCore(0); }

// The quarantine then holds far more than 64 MiB of addresses.
static void Churned(UNUSED size_t size) { ExpectCore(500); }

SCENARIOS({"fresh", Fresh}, {"churned", Churned})
