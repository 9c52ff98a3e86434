// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "report/stack_trace.h"

#include <dlfcn.h>
#include <link.h>

#include "flags/options.h"
#include "platform/hardware.h"
#include "platform/libc.h"
#include "platform/modules.h"
#include "platform/sanitizer_versions.h"
#include "platform/system.h"
#include "report/log.h"
#include "report/symbolizer.h"

namespace __hardened {

void CaptureStack(uptr pc, u32 max_depth, BufferedStackTrace *stack) {
  const uptr top = pc ? pc : GET_CALLER_PC();
#if defined(HARDENED_WALK_FRAME_POINTERS)
  stack->size =
      WalkFrames(top, stack->trace_buffer, Min(max_depth, kStackTraceMax));
#else
  if (!CanUnwind())
    return stack->Init(&top, 1);
  const OutsideHeap outside;  // Programs wrap what the unwinder calls.
  // sanitizer_common counts our own frames against the depth, and falls back on
  // frame pointers for a short stack unless it is asked for no more than it
  // got.
  constexpr u32 kOwnFrames = 12;
  stack->Unwind(Min(max_depth + kOwnFrames, kStackTraceMax), top, 0, nullptr, 0,
                0, false);
  stack->size = Min(stack->size, max_depth);
#endif
}

bool FindModule(uptr address, Module *module) {
  const OutsideHeap outside;  // Programs wrap the loader's functions.
#if defined(DLFO_EH_SEGMENT_TYPE)
  // From glibc 2.35 the loader answers without its lock, for any library.
  dl_find_object found;
  if (_dl_find_object(At<void>(address), &found) != 0)
    return false;
  *module = {found.dlfo_link_map->l_name, found.dlfo_link_map->l_addr};
  return true;
#else
  struct Search {
    uptr address;
    Module *module;
  } search = {address, module};
  return dl_iterate_phdr(
      [](dl_phdr_info *info, size_t, void *argument) {
        const auto *wanted = static_cast<Search *>(argument);
        const uptr offset = wanted->address - info->dlpi_addr;
        bool holds = false;
        ForEachSegment(*info, PT_LOAD, [&](const ElfW(Phdr) & segment) {
          holds |= offset - segment.p_vaddr < segment.p_memsz;
        });
        if (holds)
          *wanted->module = {info->dlpi_name ? info->dlpi_name : "",
                             info->dlpi_addr};
        return holds ? 1 : 0;
      },
      &search);
#endif
}

// Threads that race here write the same bytes.
static const char *ExecutablePath() {
  static char path[kMaxPath];
  if (!path[0] && MayMakeOptionalCalls())
    internal_readlink("/proc/self/exe", path, kMaxPath - 1);
  return path[0] ? path : ProgramPath();
}

static void PrintFrame(int number, const AddressInfo &frame, Json *json) {
  if (json) {
    const char *prefix =
        options().strip_path_prefix[0] ? options().strip_path_prefix : nullptr;
    json->Open(nullptr, '{');
    json->Address("address", frame.address);
    json->String("module", StripPathPrefix(frame.module, prefix));
    json->Address("offset", frame.module_offset);
    if (frame.function)
      json->String("function", frame.function);
    if (frame.file) {
      json->String("file", StripPathPrefix(frame.file, prefix));
      json->Number("line", frame.line);
    }
    return json->Close('}');
  }
  const char *format = options().stack_trace_format;
  // The stock default has two blanks where the function is not known.
  if (!format[0] || internal_strcmp(format, "DEFAULT") == 0)
    format = frame.function ? "    #%n %p %F %L"
             : frame.module ? "    #%n %p %L"
                            : "    #%n %p (unknown module)";
  const char *prefix = options().strip_path_prefix;
  InternalScopedString text;
  FormatFrame(&text, format, number, frame, prefix[0] ? prefix : nullptr);
  Printf("%s\n", text.data());
}

static void PrintFramesWith(Symbolizer *symbolizer, Json *json,
                            const StackTrace &stack) {
  int number = 0;
  for (u32 i = 0; i < stack.size && stack.trace[i]; ++i) {
    AddressInfo frame;
    frame.address = StackTrace::GetPreviousInstructionPc(stack.trace[i]);
    Module module;
    if (FindModule(frame.address, &module)) {
      frame.module =
          const_cast<char *>(module.path[0] ? module.path : ExecutablePath());
      frame.module_offset = frame.address - module.base;
    }
    const int first = number;
    if (symbolizer && frame.module) {
      ScopedLog::Current()->Flush();
      // An inlined function is a frame of its own.
      for (symbolizer->Ask(frame); symbolizer->Next(&frame);)
        PrintFrame(number++, frame, json);
    }
    if (number == first)
      PrintFrame(number++, frame, json);
  }
}

void PrintFrames(const StackTrace &stack) {
  Symbolizer *symbolizer = Symbolizer::ForReport();
  Json *json = ScopedLog::Current()->json();
  if (json)
    json->Open("frames", '[');
  PrintFramesWith(symbolizer, json, stack);
  if (json)
    json->Close(']');
}

void PrintFramesAndGoOn(const StackTrace &stack) {
  Symbolizer symbolizer = {};
  PrintFramesWith(symbolizer.Open() ? &symbolizer : nullptr, nullptr, stack);
  symbolizer.Close();
}

}  // namespace __hardened

// Every runtime on sanitizer_common defines this.
void __sanitizer::BufferedStackTrace::UnwindImpl(uptr pc, uptr, void *, bool,
                                                 u32 max_depth) {
  __hardened::CaptureStack(pc, max_depth, this);
}
