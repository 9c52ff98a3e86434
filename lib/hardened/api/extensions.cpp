// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What other hardened allocators and the sanitizers offer beyond glibc.

#include "api/entry.h"
#include "block/tags.h"
#include "heap/upkeep.h"
#include "inspect/heap_check.h"
#include "inspect/inspection.h"
#include "inspect/status.h"
#include "interpose/other_heaps.h"
#include "platform/hardware.h"
#include "platform/mapping.h"
#include "report/log.h"
#include "scan/scan.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

static uptr BytesLeft(const Block &block, uptr address) {
  const uptr offset = address - PointerTo(block);
  return block.state.is_live() && offset < block.size() ? block.size() - offset
                                                        : 0;
}

static HeapTotals Totals() {
  EnsureStarted();
  return GetHeapTotals();
}

extern "C" {

HARDENED_EXPORT uptr malloc_object_size(const void *pointer) {
  const InsideHeap inside;
  const Block block = FindBlock(AddressOf(pointer));
  if (block.kind == Block::kForeign)
    return pointer ? kUnlimited : 0;
  return BytesLeft(block, AddressOf(pointer));
}

// The exact answer takes no lock, so it is also the fast one.
HARDENED_EXPORT uptr malloc_object_size_fast(const void *)
    __attribute__((alias("malloc_object_size")));

HARDENED_EXPORT int malloc_iterate(uptr base, uptr size, BlockVisitor callback,
                                   void *context) {
  EnsureStarted();
  ForEachLiveBlock(base, size, callback, context);
  return 0;
}

HARDENED_EXPORT void malloc_disable() {
  EnsureStarted();
  CloseGate();
}

HARDENED_EXPORT void malloc_enable() {
  EnsureStarted();
  OpenGate();
}

HARDENED_EXPORT int __hardened_is_active() {
  return HeapServes() && !WhyNotActive();
}

HARDENED_EXPORT void __hardened_check_heap() {
  EnsureStarted();
  CheckHeap(HARDENED_CALL("__hardened_check_heap"));
}

HARDENED_EXPORT uptr __hardened_scan() {
  return WithRegistersOnStack([](uptr stack) {
    EnsureStarted();
    return ScanOnRequest(stack);
  });
}

HARDENED_EXPORT void __hardened_print_stats() {
  EnsureStarted();
  ScopedLog log;
  PrintStats();
}

HARDENED_EXPORT uptr __sanitizer_get_estimated_allocated_size(uptr size) {
  return size;
}

HARDENED_EXPORT int __sanitizer_get_ownership(const void *pointer) {
  const InsideHeap inside;
  const Block block = FindBlock(AddressOf(pointer));
  return block.state.is_live() && PointerTo(block) == AddressOf(pointer);
}

HARDENED_EXPORT const void *__sanitizer_get_allocated_begin(
    const void *pointer) {
  const InsideHeap inside;
  const Block block = FindBlock(AddressOf(pointer));
  return block.state.is_live() && (PointerTo(block) == AddressOf(pointer) ||
                                   BytesLeft(block, AddressOf(pointer)))
             ? At<void>(PointerTo(block))
             : nullptr;
}

HARDENED_EXPORT uptr __sanitizer_get_allocated_size(const void *pointer) {
  if (!pointer)
    return 0;
  EnsureStarted();
  if (LiesElsewhere(pointer))
    return SizeElsewhere(const_cast<void *>(pointer));
  return BlockSize(pointer, HARDENED_CALL("__sanitizer_get_allocated_size"));
}

HARDENED_EXPORT uptr __sanitizer_get_allocated_size_fast(const void *)
    __attribute__((alias("__sanitizer_get_allocated_size")));

HARDENED_EXPORT uptr __sanitizer_get_current_allocated_bytes() {
  return Totals().live_bytes();
}

HARDENED_EXPORT uptr __sanitizer_get_heap_size() {
  return Totals().open_bytes();
}

HARDENED_EXPORT uptr __sanitizer_get_free_bytes() {
  const HeapTotals totals = Totals();
  return totals.open_bytes() - Min(totals.open_bytes(), totals.live_bytes());
}

HARDENED_EXPORT uptr __sanitizer_get_unmapped_bytes() {
  const HeapTotals totals = Totals();
  return totals.reserved_bytes -
         Min(totals.reserved_bytes, totals.open_bytes() - totals.pooled_bytes);
}

HARDENED_EXPORT void __sanitizer_purge_allocator() {
  EnsureStarted();
  TrimHeap();
}

}  // extern "C"
