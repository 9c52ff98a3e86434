// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/roots.h"

#include <errno.h>
#include <signal.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "block/address_map.h"
#include "memory/metadata.h"
#include "platform/libc.h"
#include "platform/residency.h"
#include "platform/system.h"
#include "sanitizer_common/sanitizer_procmaps.h"
#include "scan/descriptors.h"
#include "secondary/page_pool.h"

namespace __hardened {
namespace {

// The scan's frames below that of Roots::Read take at least this much.
constexpr uptr kDeeperFrames = 2 * kKiB;

constexpr uptr kMostStack = 64 * kMiB;

uptr ThreadPointer() { return AddressOf(__builtin_thread_pointer()); }

// Where a thread's TLS lies, from there.
#if defined(__x86_64__)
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
bool MayHoldPointers(const char *mode, const char *name, Reader::Kind *kind) {
  const bool is_memory =
      !name[0] ||
      StartsWithAny(name,
                    "/dev/zero\0/dev/shm/\0/memfd:\0/SYSV\0/anon_hugepage\0"
                    "[anon\0[heap\0[stack\0");
  const bool is_file =
      !is_memory && name[0] == '/' && !StartsWithAny(name, "/dev/\0");
  // A forked child has no page tables yet for the memory that it shares.
  const bool is_inherited = is_memory && Generation() != kFirstGeneration;
  *kind = mode[3] == 's' ? (is_inherited ? Reader::kInherited : Reader::kShared)
          : is_file      ? Reader::kFile
                         : Reader::kPrivate;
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

void Roots::OpenList() {
  list_ = MayBeConfined() ? -EPERM : OpenInProc("maps", false);
  has_list_ = list_ >= 0;
}

void Roots::CloseList() {
  if (has_list_)
    CloseScanDescriptor(list_);
  has_list_ = false;
}

void Roots::ReadForeign(Reader *reader, Mapping mapping) {
  // Where hints are ignored, the kernel may merge a mapping with one of ours.
  // Reading ours along with it costs only time.
  for (const Extent *extent;
       mapping.begin < mapping.end && (extent = FindExtent(mapping.begin));)
    mapping.begin = Max(mapping.begin + PageSize(),
                        extent->region.begin() + extent->region.size());
  if (mapping.begin >= mapping.end || IsMetadata(mapping.begin) ||
      IsPooled(mapping.begin, mapping.end))
    return;
  if (has_list_ && known_count_ < kMostKnown)
    known_[known_count_++] = mapping;
  const uptr resume = own_frames_.begin + own_frames_.size;
  reader->Read(mapping.begin, Min(mapping.end, own_frames_.begin),
               mapping.kind);
  reader->Read(Max(mapping.begin, resume), mapping.end, mapping.kind);
}

// A line is: begin-end mode offset device inode name.
void Roots::ReadLine(Reader *reader, const char *line, uptr stack) {
  Mapping mapping = {};
  mapping.begin = ParseHex(&line);
  ++line;
  mapping.end = ParseHex(&line);
  const char *name = line;
  for (int field = 0; field < 4; ++field) {
    name = internal_strchrnul(name + (*name != '\0'), ' ');
  }
  while (*name == ' ')
    ++name;
  if (name - line < 5 || !MayHoldPointers(line + 1, name, &mapping.kind))
    return;
  // What lies below the caller is dead, unless the caller runs on a stack that
  // is a local variable. Other threads' stacks have no bounds that we can
  // trust.
  if (StartsWithAny(name, "[stack]\0") &&
      stack - mapping.begin < mapping.end - mapping.begin &&
      ThreadPointer() == first_thread_ && !may_nest_stacks_ &&
      !IsOnSignalStack())
    own_frames_ = {mapping.begin, stack - mapping.begin};
  ReadForeign(reader, mapping);
}

// Returns the number of lines, or 0 after an error.
uptr Roots::ReadListed(Reader *reader, uptr stack) {
  char line[128];  // The start of a name is enough.
  uptr length = 0, lines = 0;
  for (;;) {
    const auto size =
        static_cast<sptr>(internal_read(list_, text_, sizeof(text_)));
    if (size <= 0)
      return size ? 0 : lines;
    for (sptr i = 0; i < size; ++i) {
      if (text_[i] != '\n') {
        line[length] = text_[i];
        length += length + 1 < sizeof(line);
        continue;
      }
      line[length] = '\0';
      length = 0;
      if (!lines++)
        known_count_ = 0;
      reader->CountCall();
      ReadLine(reader, line, stack);
    }
  }
}

void Roots::ReadKnown(Reader *reader, uptr stack) {
  constexpr uptr kNear = 256 * kKiB;
  for (uptr i = 0; i < segment_count_; ++i)
    reader->Read(segments_[i].begin, segments_[i].begin + segments_[i].size,
                 Reader::kHeap);
  for (uptr i = 0; reader->survives_unmapping() && i < known_count_; ++i)
    ReadForeign(reader, known_[i]);
  // A thread's descriptor lies beside its TLS, and for a later thread both end
  // its stack.
  const uptr top = RoundUpToPage(getauxval(AT_RANDOM));
  const uptr thread = ThreadPointer();
  const bool is_first = thread == first_thread_;
  const uptr reach = reader->survives_unmapping() ? kNear : PageSize();
  reader->ReadUpFrom(stack, Min(kMostStack, (is_first ? top : thread) - stack));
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
    list_ = OpenInProc("maps", true);
    has_list_ = list_ >= 0;
    is_whole = has_list_ && ReadListed(reader, stack);
  }
  CloseList();
  if (!is_whole)
    ReadKnown(reader, stack);
  return is_whole;
}

}  // namespace __hardened
