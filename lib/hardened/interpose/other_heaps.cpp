// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "interpose/other_heaps.h"

#include "block/size_class.h"
#include "flags/options.h"
#include "platform/bytes.h"
#include "platform/mapping.h"
#include "platform/modules.h"

namespace __hardened {
namespace {

struct NextHeap {
  void *(*malloc)(uptr);
  void *(*calloc)(uptr, uptr);
  void *(*memalign)(uptr, uptr);
  Reallocator realloc;
  void (*free)(void *);
  uptr (*usable_size)(void *);
};

HARDENED_FROZEN NextHeap next = {};
HARDENED_FROZEN uptr next_controls[kControls];

// The plain area for IFUNC resolvers. Each block follows a word with its size.
// It needs no lock, since there is only one thread that early.
HARDENED_FROZEN AddressRange early_area = {};
HARDENED_FROZEN uptr early_bytes;

void *AllocateEarly(const Request &request) {
  constexpr uptr kAreaSize = 16 * kMiB;
  if (!early_area.begin)
    early_area.begin =
        Map(0, kAreaSize, Access::kReadWrite, Accounting::kPooled);
  if (!early_area.begin || Max(request.size, request.alignment) > kAreaSize)
    return nullptr;
  early_area.size = kAreaSize;
  const uptr block = RoundUpTo(early_area.begin + early_bytes + sizeof(u64),
                               Max(request.alignment, kMinAlignment));
  if (!early_area.Holds(block + request.size))
    return nullptr;
  StoreWord(block - sizeof(u64), request.size);
  early_bytes = block + request.size - early_area.begin;
  return At<void>(block);
}

}  // namespace

HARDENED_COLD void PassToNextHeap() {
  // The next malloc may be a wrapper that calls __libc_malloc, which we export
  // too. To avoid endless recursion, go straight to glibc's __libc_ names.
  if (!options().enabled &&
      AnyLaterModuleImports("__libc_malloc\0__libc_free\0"))
    FindNextDefinitions(
        "__libc_malloc\0__libc_calloc\0__libc_memalign\0__libc_realloc\0__libc_"
        "free\0",
        reinterpret_cast<uptr *>(&next));
  FindNextDefinitions(
      "malloc\0calloc\0memalign\0realloc\0free\0malloc_usable_size\0",
      reinterpret_cast<uptr *>(&next));
  if (!options().enabled)
    FindNextDefinitions(
        "malloc_trim\0mallopt\0mallinfo\0mallinfo2\0malloc_info\0malloc_"
        "stats\0",
        next_controls);
}

uptr NextControl(Control control) { return next_controls[control]; }

void *AllocateElsewhere(const Request &request) {
  if (!next.malloc)
    return AllocateEarly(request);
  return request.alignment ? next.memalign(request.alignment, request.size)
         : request.zeroed  ? next.calloc(request.size, 1)
                           : next.malloc(request.size);
}

bool LiesElsewhere(const void *pointer) {
  return UNLIKELY(next.malloc || early_area.Holds(AddressOf(pointer)));
}

void DeallocateElsewhere(void *pointer) {
  if (!early_area.Holds(AddressOf(pointer)))
    next.free(pointer);
}

uptr SizeElsewhere(void *pointer) {
  return early_area.Holds(AddressOf(pointer))
             ? LoadWord(AddressOf(pointer) - sizeof(u64))
             : next.usable_size(pointer);
}

Reallocator NextRealloc(const void *pointer) {
  return early_area.Holds(AddressOf(pointer)) ? nullptr : next.realloc;
}

}  // namespace __hardened
