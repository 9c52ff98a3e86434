// A real core file holds a block's text but no secret's, be it at rest, resized
// or open. Without MADV_DONTDUMP the same search finds them all.
//
// REQUIRES: native, core-files
// RUN: %build_both
// RUN: rm -rf %t.dir && mkdir %t.dir && cd %t.dir
// RUN: %sweep hidden
// RUN: %sweep --only flag --options minimal_syscalls=1 found

#include <glob.h>
#include <sys/resource.h>

#include "secrets.h"

enum { kTextSize = 64 };
static size_t control = 1, at_rest = 2, resized = 3, in_use = 4;

// Byte by byte, so that no copy stays in a register or on the stack.
static void WriteText(void *data, size_t size, void *seed) {
  uint64_t state = *(size_t *)seed;
  for (size_t i = 0; i < size; i++) {
    state = state * 2862933555777941757 + 3;
    Poke((char *)data + i, state >> 56);
  }
}

static void WriteAndAbort(void *data, size_t size, void *seed) {
  WriteText(data, size, seed);
  abort();
}

static void Crash(size_t size) {
  const struct rlimit limit = {128 * MIB, 128 * MIB};
  EXPECT(setrlimit(RLIMIT_CORE, &limit) == 0);
  WriteText(Allocate(size), size, &control);
  Write(Create(size), WriteText, &at_rest);
  Secret *secret = Create(size);
  Write(secret, WriteText, &resized);
  EXPECT(__hardened_secret_resize(secret, 9000) == 0);
  Write(Create(size), WriteAndAbort, &in_use);
}

static bool Holds(const void *core, size_t size, size_t seed) {
  char text[kTextSize];
  WriteText(text, sizeof(text), &seed);
  return memmem(core, size, text, sizeof(text)) != NULL;
}

static void Search(bool found) {
  Child child = RunChild(Crash, kTextSize);
  EXPECT_CHILD(child, WIFSIGNALED(child.status) && WCOREDUMP(child.status));
  glob_t names;
  EXPECT(glob("*", 0, NULL, &names) == 0 && names.gl_pathc == 1);
  int file = open(names.gl_pathv[0], O_RDONLY);
  EXPECT(file >= 0 && unlink(names.gl_pathv[0]) == 0);
  const size_t size = lseek(file, 0, SEEK_END);
  EXPECT(size < 64 * MIB);  // It was not cut short.
  void *core = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
  EXPECT(core != MAP_FAILED && Holds(core, size, control));
  EXPECT(Holds(core, size, at_rest) == found);
  EXPECT(Holds(core, size, resized) == found);
  EXPECT(Holds(core, size, in_use) == found);
}

static void Hidden(UNUSED size_t size) { Search(false); }
static void Found(UNUSED size_t size) { Search(true); }

SCENARIOS({"hidden", Hidden}, {"found", Found})
