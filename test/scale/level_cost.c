// An operation takes about as many instructions in a 10 GiB heap as in a 1 GiB
// one, and among 100,000 large blocks as among 1,000, and few system calls.
// The blocks are never touched, so that little of this is resident.
//
// REQUIRES: native, slow
// RUN: %build_both
// RUN: %sweep --only preload {heap,large} \
// RUN:   --options guard_markers=1 --options guard_markers=0

#include "scale.h"
#include "syscalls.h"

enum { kMostBlocks = 110000, kTraced = 2000 };

static char *blocks[kMostBlocks];
static size_t block_count, block_size, stepped;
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
  Cost cost = {CountInstructions(stepped) / stepped,
               CountSyscalls(Settle, Operate, kTraced, Any)};
  size_t mappings = MappingCount();
  SAY("%zu blocks, %zu mappings: %zu instructions and %.2f calls each", count,
      mappings, cost.instructions, (double)cost.calls / kTraced);
  // The program keeps a good part of the default limit of 65,530.
  EXPECT(mappings < 50000);
  EXPECT(cost.calls <= (size_t)9 * kTraced);
  return cost;
}

static bool IsLevel(size_t before, size_t after) {
  return after <= before * 3 / 2 + 100;
}

static void Heap(UNUSED size_t size) {
  block_size = 100 * KIB;
  stepped = 4;  // Each scans a whole slot, which takes many steps.
  Cost small = CostAmong(1024 * MIB / block_size);
  Cost big = CostAmong(10240 * MIB / block_size);
  EXPECT(IsLevel(small.instructions, big.instructions));
  EXPECT(IsLevel(small.calls, big.calls));
}

// Blocks beyond the budget of mappings take a few more calls: a single step,
// which 50,000 blocks are well past.
static void Large(UNUSED size_t size) {
  block_size = 140 * KIB;
  stepped = 50;
  Cost few = CostAmong(1000);
  Cost past_budget = CostAmong(50000);
  Cost many = CostAmong(100000);
  EXPECT(IsLevel(few.instructions, many.instructions));
  EXPECT(IsLevel(past_budget.calls, many.calls));
}

SCENARIOS({"heap", Heap}, {"large", Large})
