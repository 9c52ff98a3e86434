// For vm.py: the machine is what the tests take it for, and the heap keeps its
// bounds there.
//
// RUN: %build_both
// RUN: %sweep no-markers --check GUARDS
// RUN: %sweep {lock-limit,strict-overcommit,huge-pages}

// GUARDS: Defences: {{.*}} guards=mprotect

#include "../../compatibility/limits_checks.h"
#include "extensions.h"

static const char *ReadText(const char *path) {
  static char text[8192];
  const int file = open(path, O_RDONLY);
  const ssize_t length = read(file, text, sizeof(text) - 1);
  EXPECT(length > 0);
  text[length] = '\0';
  close(file);
  return text;
}

static size_t BytesOf(const char *path, const char *name) {
  const char *line = strstr(ReadText(path), name);
  EXPECT(line != NULL);
  return ParseSize(line + strlen(name)) * KIB;
}

static char *Map(size_t size, int flags) {
  return mmap(NULL, size, PROT_READ | PROT_WRITE,
              MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
}

static void NoMarkers(UNUSED size_t size) {
  EXPECT(madvise(Map(PageSize(), 0), PageSize(), kGuardInstall) != 0 &&
         errno == EINVAL);
  ExpectGuards();
  __hardened_print_stats();
}

// Otherwise compatibility/mlockall.c would settle for less.
static void LockLimit(UNUSED size_t size) {
  SetLimit(RLIMIT_MEMLOCK, 64 * MIB);
  DropPrivileges();
  EXPECT(Map(60 * MIB, MAP_LOCKED) != MAP_FAILED);
  EXPECT(Map(8 * MIB, MAP_LOCKED) == MAP_FAILED && errno == EAGAIN);
}

// The files of the initramfs count too, and are left out.
static size_t Committed(void) {
  return BytesOf("/proc/meminfo", "Committed_AS:") -
         BytesOf("/proc/meminfo", "Shmem:");
}

static void StrictOvercommit(UNUSED size_t size) {
  EXPECT(strcmp(ReadText("/proc/sys/vm/overcommit_memory"), "2\n") == 0);
  const size_t limit = BytesOf("/proc/meminfo", "CommitLimit:");
  EXPECT(Map(limit, MAP_NORESERVE) == MAP_FAILED && errno == ENOMEM);
  // There is only one other process, and it is small.
  Allocate(1);
  EXPECT(Committed() < 16 * MIB);

  // The quarantine holds addresses, and none of the machine's memory.
  for (size_t total = 0; total < 2 * limit; total += 16 * MIB) {
    free(Allocate(16 * MIB));
  }
  EXPECT(Committed() < 128 * MIB);

  char *blocks[256] = {NULL};
  size_t count = 0;
  while ((blocks[count] = Hide(malloc(16 * MIB))) != NULL) {
    EXPECT(++count < COUNT_OF(blocks));
  }
  EXPECT(errno == ENOMEM && count * 16 * MIB > limit / 4 * 3);
  FreeMany(blocks);
  UseHeap(4 * MIB);
  ExpectGuards();
}

static void HugePages(UNUSED size_t size) {
  EXPECT(strstr(ReadText("/sys/kernel/mm/transparent_hugepage/enabled"),
                "[always]") != NULL);
  const char *const rollup = "/proc/self/smaps_rollup";
  const size_t before = BytesOf(rollup, "Rss:");
  FillOneBlockOfEveryClass();
  EXPECT(BytesOf(rollup, "Rss:") - before < 4 * MIB);

  const size_t huge = BytesOf(rollup, "AnonHugePages:");
  Poke(Map(8 * MIB, 0) + 4 * MIB, 1);
  EXPECT(BytesOf(rollup, "AnonHugePages:") == huge + 2 * MIB);
}

SCENARIOS({"no-markers", NoMarkers}, {"lock-limit", LockLimit},
          {"strict-overcommit", StrictOvercommit}, {"huge-pages", HugePages})
