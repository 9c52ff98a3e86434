// Sized and aligned delete must repeat what new was given.
//
// RUN: %buildxx_both
// RUN: %sweep --sizes 1,1000,131072,1048576 --expect SIGABRT \
// RUN:   --check CHECK,SIZE {size,array-size,aligned-size}
// RUN: %sweep --sizes 1,1000,131072,1048576 --expect SIGABRT \
// RUN:   --check CHECK,ALIGNMENT {alignment,array-alignment}
// RUN: %sweep --sizes 1,1048576 --expect SIGABRT --check CHECK,DROPPED \
// RUN:   alignment-dropped
// RUN: %sweep --sizes 1,1048576 --expect SIGABRT --check CHECK,ADDED \
// RUN:   alignment-added
// RUN: %sweep --expect SIGABRT --check CHECK,BASE base-class
// RUN: %sweep --sizes 1,1048576 --options delete_size_mismatch=0 \
// RUN:   {size,array-size,aligned-size,alignment,array-alignment,alignment-dropped,alignment-added,base-class}

// CHECK: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: ERROR: HardenedHeap: dealloc-size-mismatch on address [[BLOCK]]
// SIZE-NEXT: operator delete{{(\[\])?}}() of a [[#SIZE]]-byte block with size [[#SIZE+1]]
// ALIGNMENT-NEXT: operator delete{{(\[\])?}}() of a [[#SIZE]]-byte block with alignment 64, but it was allocated with alignment 128
// DROPPED-NEXT: operator delete() of a [[#SIZE]]-byte block with no alignment, but it was allocated with alignment 128
// ADDED-NEXT: operator delete() of a [[#SIZE]]-byte block with alignment 64, but it was allocated with no alignment
// BASE-NEXT: operator delete() of a 8-byte block with size 4

#include <new>

#include "test.h"

namespace {

constexpr std::align_val_t kRight{128};
constexpr std::align_val_t kWrong{64};

void Size(size_t size) {
  operator delete(Announce(operator new(size)), size + 1);
}

void ArraySize(size_t size) {
  operator delete[](Announce(operator new[](size)), size + 1);
}

void AlignedSize(size_t size) {
  operator delete(Announce(operator new(size, kRight)), size + 1, kRight);
}

void Alignment(size_t size) {
  operator delete(Announce(operator new(size, kRight)), kWrong);
}

void ArrayAlignment(size_t size) {
  operator delete[](Announce(operator new[](size, kRight)), size, kWrong);
}

void AlignmentDropped(size_t size) {
  operator delete(Announce(operator new(size, kRight)), size);
}

void AlignmentAdded(size_t size) {
  operator delete(Announce(operator new(size)), kWrong);
}

struct Base {
  int first;
};

struct Derived : Base {
  int second;
};

// The usual source of this bug: a base class without a virtual destructor.
void BaseClass(UNUSED size_t size) {
  delete reinterpret_cast<Base *>(Announce(new Derived));
}

}  // namespace

SCENARIOS({"size", Size}, {"array-size", ArraySize},
          {"aligned-size", AlignedSize}, {"alignment", Alignment},
          {"array-alignment", ArrayAlignment},
          {"alignment-dropped", AlignmentDropped},
          {"alignment-added", AlignmentAdded}, {"base-class", BaseClass})
