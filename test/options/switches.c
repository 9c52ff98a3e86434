// Each switch turns off its own defence and no other. A profile sets several,
// and yields to single options wherever it stands. Scudo's names work too.
//
// RUN: %build_both
// RUN: %sweep --check CHECK -D OFF=off:.
// RUN: %sweep --check CHECK -D OFF=off:. --options= --options profile=default \
// RUN:   --options profile=strict --options profile=debug:sample_rate=0:symbolize=0 \
// RUN:   --options profile=light:profile=default --options canaries=0:canaries=1
// RUN: %sweep --check CHECK -D "OFF=off: canaries." --options canaries=0 \
// RUN:   --options canaries=0:profile=strict --options profile=strict:canaries=0
// RUN: %sweep --check CHECK -D "OFF=off: check_write_after_free." \
// RUN:   --options check_write_after_free=0 \
// RUN:   --options randomize_slots=1:profile=light \
// RUN:   --options profile=light:randomize_slots=1
// RUN: %sweep --check CHECK -D "OFF=off: randomize_slots." \
// RUN:   --options randomize_slots=0
// RUN: %sweep --check CHECK --options profile=light \
// RUN:   -D "OFF=off: check_write_after_free randomize_slots."
// RUN: %sweep --check CHECK -D "OFF=off: delete_size_mismatch." \
// RUN:   --options delete_size_mismatch=0 --options DeleteSizeMismatch=false
// RUN: %sweep --check CHECK -D "OFF=off: allocator_may_return_null." \
// RUN:   --options allocator_may_return_null=0 --options may_return_null=false
// RUN: %sweep --check CHECK -D OFF=off:. \
// RUN:   --options ZeroContents=true --options zero_contents=1
//
// The check for writes looks for zeros, so it cannot outlive the zeroing.
// RUN: %sweep --check CHECK --options zero_on_free=0 \
// RUN:   -D "OFF=off: zero_on_free check_write_after_free."

// CHECK-NOT: HardenedHeap
// CHECK: {{^}}main
// CHECK-NEXT: [[OFF]]

#include "defences.h"

int main(void) {
  PrintDefences();
  return 0;
}
