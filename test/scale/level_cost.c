// An operation takes about as many instructions and system calls in a 10 GiB
// heap as in a 1 GiB one, and among 100,000 large blocks as among 1,000.
// The blocks are never touched, so that little of this is resident.
//
// REQUIRES: native, slow
// RUN: %build_both
// RUN: %sweep --only preload {heap,large} \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "scale.h"
#include "syscalls.h"

enum { kMostBlocks = 110000, kTraced = 2000, kStepped = 50 };

static char *blocks[kMostBlocks];
static size_t block_count, block_size;
static unsigned seed;

// An operation replaces a random block, and looks up another.
static void Operate(size_t operations) {
  for (size_t i = 0; i < operations; i++) {
    char **block = &blocks[RandomBelow(&seed, block_count)];
    free(*block);
    *block = Allocate(block_size);
    block = &blocks[RandomBelow(&seed, block_count)];
    EXPECT(malloc_usable_size(*block) == block_size);
  }
}

// Fills the quarantines, and gets past what the heap does once after a fork.
static void Settle(UNUSED size_t operations) { Operate(1500); }

static size_t CountInstructions(size_t operations) {
  pid_t pid = fork();
  EXPECT(pid >= 0);
  if (pid == 0) {
    EXPECT(ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0);
    Settle(0);
    kill(getpid(), SIGSTOP);
    Operate(operations);
    _exit(0);
  }
  for (size_t count = 0;; count++) {
    int status;
    EXPECT(waitpid(pid, &status, 0) == pid);
    if (status == 0) {
      return count;
    }
    EXPECT(WIFSTOPPED(status));
    EXPECT(WSTOPSIG(status) == (count == 0 ? SIGSTOP : SIGTRAP));
    EXPECT(ptrace(PTRACE_SINGLESTEP, pid, NULL, NULL) == 0);
  }
}

static bool Any(UNUSED const Syscall *call) { return true; }

typedef struct {
  size_t instructions, calls;
} Cost;

static Cost CostAmong(size_t count) {
  while (block_count < count) {
    blocks[block_count++] = Allocate(block_size);
  }
  Cost cost = {CountInstructions(kStepped) / kStepped,
               CountSyscalls(Settle, Operate, kTraced, Any)};
  size_t mappings = MappingCount();
  SAY("%zu blocks, %zu mappings: %zu instructions and %.2f calls each", count,
      mappings, cost.instructions, (double)cost.calls / kTraced);
  // The program keeps a good part of the default limit of 65,530.
  EXPECT(mappings < 50000);
  return cost;
}

static void Compare(size_t size, size_t few, size_t many) {
  block_size = size;
  Cost before = CostAmong(few);
  Cost after = CostAmong(many);
  EXPECT(after.instructions <= before.instructions * 3 / 2);
  EXPECT(after.calls <= before.calls * 3 / 2 + kTraced / 10);
}

static void Heap(UNUSED size_t size) {
  Compare(100 * KIB, 1024 * MIB / (100 * KIB), 10240 * MIB / (100 * KIB));
}

static void Large(UNUSED size_t size) { Compare(140 * KIB, 1000, 100000); }

SCENARIOS({"heap", Heap}, {"large", Large})
