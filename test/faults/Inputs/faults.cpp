// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Makes each mapping call of a mixed workload fail in turn, from start-up on,
// each in a process of its own. The model checks the heap all the while.

#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>

#include "heap/limits.h"
#include "heap/upkeep.h"
#include "inspect/inspection.h"
#include "model.h"
#include "platform/system.h"

namespace {

using __hardened::kKiB;
using __hardened::kMiB;
using __hardened::sptr;
using __hardened::uptr;

struct MappingCall {
  const char *name;
  uptr number;
  bool optional;  // It has a fallback, whatever the error.
};

constexpr MappingCall kCalls[] = {{"mmap", SYS_mmap, false},
                                  {"mprotect", SYS_mprotect, false},
                                  {"munmap", SYS_munmap, false},
                                  {"mremap", SYS_mremap, true},
                                  {"madvise", SYS_madvise, true}};

// The failures begin at the call of this kind that has the number `index`. A
// shortage of memory goes on in all kinds of call, and another error in this.
struct Fault {
  const MappingCall *call;
  size_t index;
  int error;
  size_t length;
} fault;

// What the child has seen, in memory that it shares with the parent. Its
// threads run one at a time.
struct Progress {
  size_t calls, failures, nulls;
  bool started, recovering, failed_in_this_step, move_failed, looked_sealed;
} * progress;

bool ShouldFail(uptr number) {
  const bool chosen = number == fault.call->number;
  progress->calls += chosen;
  if (progress->recovering || progress->calls <= fault.index ||
      progress->failures == fault.length)
    return false;
  for (const MappingCall &call : kCalls) {
    if (call.number == number)
      return chosen || fault.error == ENOMEM;
  }
  return false;
}

bool ExcusesNull() {
  ++progress->nulls;
  return fault.error == ENOMEM && progress->failed_in_this_step;
}

class Workload {
 public:
  // Ends with the phase in which the fault ends.
  void Run() {
    for (const auto phase :
         {&Workload::MixAlone, &Workload::MixInThread, &Workload::CycleSlabs,
          &Workload::RecyclePages, &Workload::MovePages, &Workload::MixInThread,
          &Workload::ReleaseAddresses}) {
      if (progress->failures < fault.length)
        (this->*phase)();
    }
    reference_.CheckEverything();
  }

  // With no more faults, no request may fail, and nothing may stay behind.
  void Recover() {
    RecyclePages();
    Resize(100, 10 * kKiB);
    Mix(40);
    reference_.FreeEverything(&choices_);
    __hardened::TrimHeap();
    const __hardened::HeapTotals totals = __hardened::GetHeapTotals();
    MODEL_CHECK(totals.large.live_blocks == 0 && totals.large.open_bytes == 0);
    MODEL_CHECK(totals.releasable_bytes == 0);
  }

 private:
  void Mix(size_t steps) {
    while (steps--) {
      progress->failed_in_this_step = false;
      reference_.Step(&choices_);
    }
  }

  void MixAlone() { Mix(40); }
  void MixInThread() { std::thread(&Workload::MixAlone, this).join(); }

  void ReleaseAddresses() {
    reference_.FreeEverything(&choices_);
    __hardened::MakeRoomFor(1);
  }

  // Allocates or reallocates, and writes to every page.
  void Resize(size_t index, size_t size) {
    progress->failed_in_this_step = false;
    reference_.Resize(index, size, &choices_);
  }

  // Slabs are opened, purged and opened again.
  void CycleSlabs() {
    for (int round = 0; round < 2; ++round) {
      for (size_t index = 100; index < 130; ++index)
        Resize(index, 10 * kKiB);
      for (size_t index = 100; index < 130; ++index)
        reference_.Free(index, &choices_);
      __hardened::TrimHeap();
    }
  }

  // Filled blocks pass their pages on through the pool.
  void RecyclePages() {
    for (int round = 0; round < 3; ++round) {
      Resize(200, 300 * kKiB);
      reference_.Free(200, &choices_);
    }
  }

  void MovePages() {
    for (size_t kib : {1100, 1200, 2600, 2200, 200})
      Resize(200, kib * kKiB);
    Resize(201, 2 * kMiB + 1);
    Resize(201, 100);
  }

  model::Choices choices_{1};
  model::Model reference_{{true, ExcusesNull}};
};

[[noreturn]] void RunChild(int output) {
  dup2(output, STDERR_FILENO);
  model::heap::Start();
  progress->started = true;
  Workload workload;
  workload.Run();
  progress->recovering = true;
  workload.Recover();
  _exit(0);
}

bool EndedWell(int status, const std::string &output) {
  const auto reported = [&](const std::string &text) {
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT &&
           output.find("ERROR: HardenedHeap: " + text) != std::string::npos;
  };
  // A program may have sealed a large block, and a loader the globals.
  if (progress->looked_sealed && status == 0)
    return output.empty();
  if (progress->failures && fault.error != ENOMEM && !fault.call->optional)
    return reported(std::string("mapping-failed\n") + fault.call->name + "()");
  if (status == 0)
    return output.empty();
  if (fault.error != ENOMEM || !progress->failures)
    return false;
  if (!progress->started)
    return reported("out-of-memory\n");
  // A hole in a block cannot be left, and here it cannot be filled.
  return progress->move_failed && fault.length > 1 &&
         reported("mapping-failed\nmmap()");
}

// Returns false if the workload ended before the fault was due.
bool TryFault() {
  *progress = {};
  int ends[2];
  MODEL_CHECK(pipe(ends) == 0);
  const pid_t child = fork();
  if (child == 0)
    RunChild(ends[1]);
  close(ends[1]);
  std::string output;
  char buffer[4096];
  for (ssize_t size; (size = read(ends[0], buffer, sizeof(buffer))) > 0;)
    output.append(buffer, size);
  close(ends[0]);
  int status;
  MODEL_CHECK(waitpid(child, &status, 0) == child);
  if (!EndedWell(status, output)) {
    printf("error %d from %s number %zu, for %zu calls: wait status %#x\n%s",
           fault.error, fault.call->name, fault.index, fault.length, status,
           output.c_str());
    exit(1);
  }
  return progress->failures;
}

}  // namespace

static sptr FaultyCall(uptr number, uptr a, uptr b, uptr c, uptr d, uptr e) {
  using __hardened::SystemCall;
  if (!ShouldFail(number))
    return SystemCall(number, a, b, c, d, e);
  ++progress->failures;
  progress->failed_in_this_step = true;
  progress->looked_sealed = (number == SYS_mmap && (d & MAP_FIXED)) ||
                            (number == SYS_mprotect && c == PROT_READ);
  if (number == SYS_mremap && (d & MREMAP_FIXED)) {
    // Old kernels have unmapped the target by the time that they fail.
    SystemCall(SYS_munmap, e, c);
    progress->move_failed = true;
  }
  return -fault.error;
}

// The linker sends the heap's calls of sanitizer_common's wrappers here.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define WRAP(call, symbol, Third)                                       \
  sptr Faulty_##call(uptr, uptr, Third, u32,                            \
                     uptr) asm("__wrap__ZN17__hardened_common" symbol); \
  sptr Faulty_##call(uptr a, uptr b, Third c, u32 d, uptr e) {          \
    return FaultyCall(SYS_##call, a, b, c, d, e);                       \
  }
// NOLINTEND(bugprone-macro-parentheses)
using __hardened::u32;
WRAP(mmap, "13internal_mmapEPvmiiiy", u32)
WRAP(mprotect, "17internal_mprotectEPvmi", u32)
WRAP(munmap, "15internal_munmapEPvm", u32)
WRAP(mremap, "15internal_mremapEPvmmiS0_", uptr)
WRAP(madvise, "16internal_madviseEmmi", u32)

int main(int argc, char **argv) {
  const size_t stride = argc == 3 ? strtoul(argv[2], nullptr, 10) : 0;
  const std::string error = stride ? argv[1] : "";
  if (error != "ENOMEM" && error != "EPERM") {
    puts("usage: ENOMEM|EPERM STRIDE, to fail every STRIDE-th call");
    return 2;
  }
  void *shared = mmap(nullptr, sizeof(Progress), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  MODEL_CHECK(shared != MAP_FAILED);
  progress = static_cast<Progress *>(shared);

  size_t nulls = 0;
  for (const MappingCall &call : kCalls) {
    size_t runs = 0;
    for (const size_t length : {1, 40}) {
      // The two lengths sample different calls.
      fault = {&call, length == 1 ? 0 : stride / 2,
               error == "ENOMEM" ? ENOMEM : EPERM, length};
      if (length > 1 && fault.error != ENOMEM && !call.optional)
        continue;  // The first failure is fatal.
      for (; TryFault(); fault.index += stride) {
        ++runs;
        nulls += progress->nulls;
      }
    }
    printf("%s: %zu faults\n", call.name, runs);
  }
  printf("%zu null results\n", nulls);
  return 0;
}
