// A read or a write beside a block, or after its free, faults: at the
// instruction, or in the asynchronous mode by the next system call.
//
// RUN: %build_both
// RUN: %sweep --sizes 24,1000 --expect 42 --check SYNC \
// RUN:   {read-past,write-past,read-before,read-freed,write-freed,read-stale}
// RUN: %sweep --only flag --sizes 131072 --expect 42 --check SYNC read-freed
// RUN: %sweep --only flag --sizes 1000 --expect 42 --check SYNC \
// RUN:   {shrunk,moved,thread,callback}
// RUN: %sweep --only flag --sizes 24 --expect 42 --check ASYNC \
// RUN:   --options memory_tagging_mode=async \
// RUN:   {read-past,write-past,read-freed,write-freed,read-stale}
// RUN: %sweep --only flag --sizes 24 --options memory_tagging=0 \
// RUN:   {read-past,write-past,read-before,read-freed,write-freed,read-stale}
//
// With no handler the process dies, after a report if it asked for one.
// RUN: %sweep --sizes 24 --expect SIGSEGV unhandled \
// RUN:   --options memory_tagging_mode=sync --options memory_tagging_mode=async \
// RUN:   --options memory_tagging_mode=async:handle_segv=1
// RUN: %sweep --sizes 24 --expect SIGABRT --check REPORT unhandled \
// RUN:   --options handle_segv=1

// SYNC-NOT: went on
// SYNC: {{^}}synchronous tag fault at the address
// ASYNC: asynchronous tag fault

// REPORT: ERROR: HardenedHeap: use-after-free
// REPORT-NEXT: with the wrong tag at offset 0 of a 24-byte block

#include "extensions.h"
#include "tags.h"

static const char *volatile target;

static void OnFault(UNUSED int signal, siginfo_t *info, UNUSED void *context) {
  if (info->si_code == SEGV_MTEAERR) {
    SAY("asynchronous tag fault");
  } else if (info->si_code == SEGV_MTESERR &&
             AddressOf(info->si_addr) == AddressOf(target)) {
    SAY("synchronous tag fault at the address");
  }
  _exit(42);
}

static void Touch(char *address, bool writes) {
  struct sigaction action = {.sa_sigaction = OnFault, .sa_flags = SA_SIGINFO};
  EXPECT(sigaction(SIGSEGV, &action, NULL) == 0);
  target = address;
  if (writes) {
    Poke(address, 0);
  } else {
    Peek(address);
  }
  SAY("went on");
}

// A block with live neighbours, and no guard page beside it.
static char *Crowded(size_t size) {
  char **block = AllocateMany(200, size);
  while (PageOf(*block - 1) != PageOf(*block + WholeGranules(size))) {
    block++;
  }
  return *block;
}

static void ReadPast(size_t size) {
  Touch(Crowded(size) + WholeGranules(size), false);
}

static void WritePast(size_t size) {
  Touch(Crowded(size) + WholeGranules(size), true);
}

static void ReadBefore(size_t size) { Touch(Crowded(size) - 1, false); }
static void ReadFreed(size_t size) { Touch(Freed(size) + size - 1, false); }
static void WriteFreed(size_t size) { Touch(Freed(size), true); }
static void ReadStale(size_t size) { Touch(Stale(size), false); }

static void Shrunk(size_t size) {
  char *block = Allocate(size);
  EXPECT(realloc(Hide(block), size - 40) == block);
  Touch(block + size - 1, false);
}

static void Moved(size_t size) {
  char *block = Allocate(size);
  Hide(realloc(Hide(block), 4 * size));
  Touch(block, false);
}

static void *ReadInThread(void *address) {
  Touch(address, false);
  return NULL;
}

static void Thread(size_t size) {
  JoinThread(StartThread(ReadInThread, Freed(size)));
}

static void Visit(UNUSED uintptr_t base, UNUSED size_t size, void *address) {
  Touch(address, false);
}

// The heap's own accesses are not checked, but those of its callbacks are.
static void InCallback(size_t size) {
  char *live = Allocate(size);
  char *freed = Freed(size);
  malloc_disable();
  malloc_iterate((uintptr_t)live, 1, Visit, freed);
}

static void Unhandled(size_t size) {
  Peek(Stale(size));
  SAY("went on");
}

SCENARIOS({"read-past", ReadPast}, {"write-past", WritePast},
          {"read-before", ReadBefore}, {"read-freed", ReadFreed},
          {"write-freed", WriteFreed}, {"read-stale", ReadStale},
          {"shrunk", Shrunk}, {"moved", Moved}, {"thread", Thread},
          {"callback", InCallback}, {"unhandled", Unhandled})
