// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "block/origins.h"

#include "memory/stack_depot.h"
#include "platform/generation.h"
#include "platform/libc.h"

namespace __hardened {

static Origins *PlaceOfOrigins(const Block &block) {
  if (block.large)
    return &block.large->origins;
  return At<Origins>(block.extent->origins) + block.index;
}

// An unwinder may take locks that fork does not reset. So if a thread was
// unwinding at a fork, the child and its descendants record only `pc`.
static void Unwind(uptr pc, BufferedStackTrace *stack) {
  // High 32 bits: a generation. Low 32: its threads that are unwinding now.
  static Atomic<u64> unwinders;
  const u64 own = u64{Generation()} << 32;
  for (;;) {
    const u64 seen = unwinders.Load();
    const u32 count = static_cast<u32>(seen);
    if (count && seen - count != own)
      return stack->Init(&pc, 1);
    if (unwinders.Replace(seen, own + count + 1))
      break;
  }
  CaptureStack(pc, Max<u32>(options().malloc_context_size, 1), stack);
  unwinders.AddInOrder(-1);
}

void RecordOrigin(const Block &block, bool is_free, Call call) {
  // An unwinder may allocate.
  static HARDENED_THREAD_LOCAL bool is_unwinding;
  Origin origin = {0, static_cast<u32>(ThreadId())};
  if (!is_unwinding) {
    BufferedStackTrace stack;
    is_unwinding = true;
    Unwind(call.pc, &stack);
    is_unwinding = false;
    origin.stack = StoreStack(stack);
  }
  Origins *origins = PlaceOfOrigins(block);
  origins->freed = is_free ? origin : Origin{};
  static Atomic<u32> frees;
  if (is_free)
    origins->free_number = frees.Add(1);
  else
    origins->allocated = origin;
}

Origins OriginsOf(const Block &block) {
  return options().track_origins && !block.state.was_never_used()
             ? *PlaceOfOrigins(block)
             : Origins{};
}

static void PrintOrigin(ErrorReport *report, const char *event,
                        const Origin &origin) {
  if (origin.thread)
    report->PrintStack(event, origin.thread, LoadStack(origin.stack));
}

void FinishReport(ErrorReport *report, const Origins &origins, uptr pc) {
  report->PrintCurrentStack(pc);
  PrintOrigin(report, "freed", origins.freed);
  PrintOrigin(report, "allocated", origins.allocated);
  report->End();
}

}  // namespace __hardened
