// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/roots.h"

#include <errno.h>
#include <signal.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "block/block.h"
#include "memory/metadata.h"
#include "platform/libc.h"
#include "platform/symbol_table.h"
#include "platform/system.h"
#include "sanitizer_common/sanitizer_procmaps.h"
#include "scan/descriptors.h"
#include "scan/sandbox.h"
#include "secondary/page_pool.h"

namespace __hardened {
namespace {

// The scan's own stack frames reach at least this far below that of
// Roots::Read, so that much can be skipped without missing the program's data.
constexpr uptr kDeeperFrames = 2 * kKiB;

constexpr uptr kMostStack = 64 * kMiB;

uptr ThreadPointer() { return AddressOf(__builtin_thread_pointer()); }

// Whether a thread's TLS lies above its thread pointer, or below.
#if defined(HARDENED_X86)
constexpr bool kTlsIsAbove = false;
#else
constexpr bool kTlsIsAbove = true;
#endif

// `prefixes` has a zero byte after each.
bool StartsWithAny(const char *text, const char *prefixes) {
  for (uptr length; (length = internal_strlen(prefixes));
       prefixes += length + 1) {
    if (internal_strncmp(text, prefixes, length) == 0)
      return true;
  }
  return false;
}

// Devices may act on a read, and a file that is only read holds no address of
// ours.
bool MayHoldPointers(const char *mode, const char *name, Area::Kind *kind) {
  const bool is_ring = StartsWithAny(name, "anon_inode:[io_uring]\0");
  const bool is_memory =
      !name[0] || is_ring ||
      StartsWithAny(name,
                    "/dev/zero\0/dev/shm/\0/dev/huge\0/memfd:\0/SYSV\0"
                    "/anon_hugepage\0[anon\0[heap\0[stack\0");
  const bool is_file =
      !is_memory && name[0] == '/' && !StartsWithAny(name, "/dev/\0");
  // A forked child has no page tables yet for the memory that it shares.
  const bool is_inherited = is_memory && Generation() != kFirstGeneration;
  *kind = is_ring          ? Area::kResident
          : mode[3] == 's' ? (is_inherited ? Area::kInherited : Area::kShared)
          : name[0] == '/' && !StartsWithAny(name, "/dev/zero\0")
              ? Area::kFile
              : Area::kAnonymous;
  return mode[1] == 'w' ? is_memory || is_file : mode[0] == 'r' && is_memory;
}

bool IsOnSignalStack() {
  stack_t stack = {};
  return internal_sigaltstack(nullptr, &stack) != 0 ||
         (stack.ss_flags & SS_ONSTACK);
}

}  // namespace

HARDENED_COLD void Roots::Init() {
  segment_count_ = FindDataSegments(segments_, kMostKnown);
  first_thread_ = ThreadPointer();
  stack_limit_ = Min(ResourceLimit(RLIMIT_STACK), kMostStack);
  tls_size_ = StaticTlsSize();
  // Under SS_AUTODISARM, a handler cannot tell that it is on a signal stack.
  may_nest_stacks_ = IsStaticProgram() || AnyModuleImports("makecontext\0") ||
                     AnyModuleImports("sigaltstack\0");
}

void Roots::OpenList(bool has_pagemap) {
  has_fields_ = !has_pagemap;
  list_ = ScanIsConfined() ? -EPERM
                           : OpenInProc(has_fields_ ? "smaps" : "maps", false);
  // An emulator, or a kernel built without it, has no smaps.
  if (list_ == -ENOENT && has_fields_)
    return OpenList(true);
  has_list_ = list_ >= 0;
}

void Roots::CloseList() {
  if (has_list_)
    CloseScanDescriptor(list_);
  has_list_ = false;
}

void Roots::ReadForeign(Reader *reader, Area area) {
  // Skip the heap's extents at the start of the area. Where mmap ignores hints,
  // the kernel may merge an extent onto the end of the program's mapping.
  // Reading that one too costs only time.
  for (const Extent *extent;
       area.begin < area.end && (extent = FindExtent(area.begin));) {
    area.begin = Max(area.begin + PageSize(),
                     extent->region.begin() + extent->region.size());
    if (area.is_served)
      reader->NoteServedBlocks();
  }
  if (area.begin >= area.end || IsMetadata(area.begin) ||
      IsPooled(area.begin, area.end))
    return;
  if (has_list_ && known_count_ < kMostKnown)
    known_[known_count_++] = area;
  if (has_list_ && has_fields_ && !area.touched && area.kind != Area::kResident)
    return;
  for (uptr i = 0; !reader->has_pagemap() && i < segment_count_; ++i) {
    if (area.kind == Area::kFile && segments_[i].Holds(area.end - PageSize()))
      area.kind = Area::kWhole;
  }
  area.is_one_mapping = has_list_;
  Area below = area, above = area;
  below.end = Min(area.end, own_frames_.begin);
  above.begin = Max(area.begin, own_frames_.begin + own_frames_.size);
  reader->Read(below);
  reader->Read(above);
}

void Roots::EndEntry(Reader *reader) {
  // For smaps, the kernel has walked the pages, and printed some 25 lines.
  reader->CountWork(has_fields_ ? 32 * kKiB + entry_.touched / 8 : 4 * kKiB);
  ReadForeign(reader, entry_);
  entry_ = {};
}

// Reads a line of smaps of the form "name: value".
void Roots::ReadField(const char *line) {
  if (StartsWithAny(line, "VmFlags:\0"))
    entry_.is_served =
        internal_strstr(line, " um") || internal_strstr(line, " ui");
  if (StartsWithAny(line,
                    entry_.kind == Area::kFile ? "Anonymous:\0" : "Rss:\0") ||
      StartsWithAny(line, "Swap:\0Shared_Hugetlb:\0Private_Hugetlb:\0"))
    entry_.touched += kKiB * internal_simple_strtoll(
                                 internal_strchr(line, ':') + 1, nullptr, 10);
}

// Reads a line of the form "begin-end mode offset device inode name".
void Roots::BeginEntry(Reader *reader, const char *line, uptr stack) {
  Area mapping = {};
  mapping.begin = ParseHex(&line);
  ++line;
  mapping.end = ParseHex(&line);
  const char *name = line;
  for (int field = 0; field < 4; ++field) {
    name = internal_strchrnul(name + (*name != '\0'), ' ');
  }
  while (*name == ' ')
    ++name;
  // The kernel has had to look up a file's path, and to print it.
  reader->CountWork(*name == '/' ? 28 * kKiB : 0);
  if (name - line < 5 || !MayHoldPointers(line + 1, name, &mapping.kind))
    return;
  // The first thread's stack is dead below the caller, and is skipped, unless
  // the caller runs on a stack that is a local variable. Other threads' stacks
  // have no bounds that we can trust.
  if (StartsWithAny(name, "[stack]\0") &&
      stack - mapping.begin < mapping.end - mapping.begin &&
      ThreadPointer() == first_thread_ && !may_nest_stacks_ &&
      !IsOnSignalStack())
    own_frames_ = {mapping.begin, stack - mapping.begin};
  entry_ = mapping;
}

// Returns the number of entries.
uptr Roots::ReadListed(Reader *reader, uptr stack) {
  char line[128];  // The start of a name is enough.
  uptr length = 0, entries = 0;
  entry_ = {};
  for (;;) {
    const auto size =
        static_cast<sptr>(internal_read(list_, text_, sizeof(text_)));
    // A list that breaks off, or finds no memory, may be whole the next time.
    if (size < 0 && (entries || size == -ENOMEM || size == -EINTR))
      reader->Fail();
    if (size <= 0) {
      EndEntry(reader);
      return entries;
    }
    for (sptr i = 0; i < size; ++i) {
      if (text_[i] != '\n') {
        line[length] = text_[i];
        length += length + 1 < sizeof(line);
        continue;
      }
      line[length] = '\0';
      length = 0;
      if (line[0] >= 'A' && line[0] <= 'Z') {
        ReadField(line);
        continue;
      }
      if (!entries++)
        known_count_ = 0;
      EndEntry(reader);
      BeginEntry(reader, line, stack);
    }
  }
}

void Roots::ReadKnown(Reader *reader, uptr stack) {
  constexpr uptr kNear = 256 * kKiB;
  for (uptr i = 0; i < segment_count_; ++i)
    reader->Read({segments_[i].begin, segments_[i].begin + segments_[i].size,
                  Area::kWhole});
  for (uptr i = 0; reader->survives_unmapping() && i < known_count_; ++i)
    ReadForeign(reader, known_[i]);
  // A thread's descriptor lies beside its TLS, and for a later thread both end
  // its stack.
  const uptr top = RoundUpToPage(getauxval(AT_RANDOM));
  const uptr thread = ThreadPointer();
  const bool is_first = thread == first_thread_;
  const uptr reach = reader->survives_unmapping() ? kNear : PageSize();
  // A coroutine's stack may be a block, whose neighbours come and go.
  const Block block = FindBlock(stack);
  const uptr end = block.state.is_live() ? block.begin + block.size()
                   : is_first            ? top
                                         : thread;
  reader->ReadUpFrom(stack, Min(kMostStack, end - stack));
  for (uptr owner = thread;; owner = first_thread_) {
    reader->ReadUpFrom(owner, reach + kTlsIsAbove * tls_size_);
    reader->ReadDownFrom(owner + PageSize(),
                         reach + PageSize() + !kTlsIsAbove * tls_size_);
    if (owner == first_thread_)
      break;
  }
  // Nothing tells how deep the first stack is, unless this call runs on it.
  if (!is_first || top - stack > kMostStack || may_nest_stacks_)
    reader->ReadDownFrom(top, stack_limit_);
}

bool Roots::Read(Reader *reader, uptr stack) {
  const uptr deepest = AddressOf(__builtin_frame_address(0)) - kDeeperFrames;
  own_frames_ = {deepest, stack - deepest};
  bool is_whole = has_list_ && reader->survives_unmapping();
  if (is_whole && !ReadListed(reader, stack)) {
    CloseList();
    // The first thread has exited, and its list is empty.
    list_ = OpenInProc(has_fields_ ? "smaps" : "maps", true);
    has_list_ = list_ >= 0;
    if (TakeShortage())
      reader->Fail();
    is_whole = has_list_ && ReadListed(reader, stack);
  }
  CloseList();
  if (!is_whole)
    ReadKnown(reader, stack);
  return is_whole;
}

}  // namespace __hardened
