// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The two defences that the processor enforces. On x86 a protection key
// seals the metadata from everything but the heap's own calls. On arm64, memory
// tags tie a pointer to its slot. Each exists on one architecture only, and
// costs the other nothing.

#pragma once

#include "platform/common.h"

namespace __hardened {

#if defined(HARDENED_X86)
extern HARDENED_HIDDEN u32 seal_bits;  // Of our key in PKRU; 0 without one.
ALWAYS_INLINE bool IsSealed() { return UNLIKELY(seal_bits); }
constexpr bool IsTagging() { return false; }
#else
extern HARDENED_HIDDEN bool is_tagging;
constexpr bool IsSealed() { return false; }
ALWAYS_INLINE bool IsTagging() { return UNLIKELY(is_tagging); }
#endif

enum class Tagging { kOff, kSynchronous, kAsynchronous };

// Turns on what is asked for, if this machine has it. The thread may then use
// the metadata until SetInsideHeap(false).
void InitHardware(bool seal, Tagging tagging);

// Whether this thread is inside the heap: it can use the metadata, and its
// accesses are not checked against tags. Returns the state before.
bool SetInsideHeap(bool inside);

template <bool kInside>
class ScopedHeapState {
 public:
  ALWAYS_INLINE ScopedHeapState() {
    if (IsSealed() || IsTagging())
      changed_ = SetInsideHeap(kInside) != kInside;
  }
  ALWAYS_INLINE ~ScopedHeapState() {
    if (UNLIKELY(changed_))
      SetInsideHeap(!kInside);
  }
  ScopedHeapState(const ScopedHeapState &) = delete;
  void operator=(const ScopedHeapState &) = delete;

 private:
  bool changed_ = false;
};

// Each entry point declares an InsideHeap, and each call back into the program
// an OutsideHeap.
using InsideHeap = ScopedHeapState<true>;
using OutsideHeap = ScopedHeapState<false>;

// Makes pages writable for the heap only. False if they are not sealed.
bool OpenSealed(uptr address, uptr size);

constexpr uptr kTagShift = kWordBits - 8;
constexpr uptr kTagGranule = 16;

ALWAYS_INLINE uptr TagOf(uptr pointer) {
  return IsTagging() ? pointer >> kTagShift : 0;
}

ALWAYS_INLINE uptr WithoutTag(uptr pointer) {
  return pointer ^ TagOf(pointer) << kTagShift;
}

// Gives the granules that `size` bytes from `pointer` touch the pointer's tag.
void SetMemoryTags(uptr pointer, uptr size);

}  // namespace __hardened
