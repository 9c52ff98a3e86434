// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The memory system calls. Running out of memory, of mappings or of lockable
// pages is an ordinary failure; any other error is fatal, unless the call is
// optional. Addresses and sizes are multiples of the page size.

#pragma once

#include "platform/common.h"

namespace __hardened {

#if defined(HARDENED_X86)
constexpr uptr kMaxPageSize = 4 * kKiB;
ALWAYS_INLINE uptr PageSize() { return kMaxPageSize; }
#else
constexpr uptr kMaxPageSize = 64 * kKiB;
uptr PageSize();
#endif

ALWAYS_INLINE uptr RoundUpToPage(uptr size) {
  return (size + PageSize() - 1) & ~(PageSize() - 1);
}

enum class Access { kNone, kRead, kReadWrite, kTagged };

// Whether the kernel's overcommit heuristic judges a mapping as one request.
// kPooled escapes it by MAP_NORESERVE. Otherwise fork would fail once such
// ranges had merged into one that is larger than the machine's memory.
enum class Accounting { kSingle, kPooled };

// Returns 0 on failure. The kernel is free to ignore `hint`.
uptr Map(uptr hint, uptr size, Access access, Accounting accounting);

// Whether the kernel's overcommit rules allow one request of `size` bytes.
bool KernelWouldCommit(uptr size);

// Puts fresh pages in the place of a range of ours.
bool Replace(uptr address, uptr size, Access access);
bool Protect(uptr address, uptr size, Access access);
bool Unmap(uptr address, uptr size);

// Like Replace, but no error is fatal: for pages that the program has had.
// Returns 0 or an error number, which is EPERM if the program has called mseal
// on them.
int Overwrite(uptr address, uptr size, Access access);

// Gives pages back. They read as zero afterwards only if this returns true.
bool Discard(uptr address, uptr size);

// Zeroes writable pages, by giving them back if possible.
void ZeroPages(uptr address, uptr size);

// Optional calls, which fail without a report and under minimal_syscalls.

bool Advise(uptr address, uptr size, int advice);

// Faults pages in for writing, all at once.
void Populate(uptr address, uptr size);

// Whether the range is one mapping, so that all its pages have one origin and
// the same attributes. The page after the range must be mapped.
bool IsOneMapping(uptr address, uptr size);
// The same in one system call, but it may be wrongly true if IsAtMappingLimit.
bool SeemsOneMapping(uptr address, uptr size);
// Whether the kernel refuses every mremap for lack of mappings, as recent ones
// do within 4 of vm.max_map_count. `address` is a page that is mapped.
bool IsAtMappingLimit(uptr address);

// Moves the pages of one mapping to `hint` if that is free, and
// leaves an empty mapping behind. Returns 0 on failure.
uptr MoveAway(uptr from, uptr size, uptr hint);

// Moves one mapping over `new_size` bytes of ours, and extends it to fill them.
bool MoveOver(uptr from, uptr size, uptr to, uptr new_size);

// For a program that has called mlockall, and so allows these calls.
void LockPages(uptr address, uptr size);
void UnlockPages(uptr address, uptr size);

// Makes the globals marked HARDENED_FROZEN read-only, so that a stray or
// hostile write cannot switch off a defence. This is the last step of start-up.
// Returns false if memory is short.
bool FreezeGlobals();

}  // namespace __hardened
