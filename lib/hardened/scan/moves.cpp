// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "scan/moves.h"

#include "memory/metadata.h"
#include "scan/search.h"

namespace __hardened {
namespace {

constexpr uptr kStripes = 16;

struct State {
  Atomic<u32> reading_in;  // The generation, while a scan reads; else 0.
  struct alignas(kCacheLine) Stripe {
    Mutex mutex;
  } stripes[kStripes];
};

HARDENED_FROZEN State *state;

}  // namespace

HARDENED_COLD void InitMoves() { state = NewMetadataOrDie<State>(); }

void SetReading(bool is_reading) {
  state->reading_in.StoreRelease(is_reading ? Generation() : 0);
  for (State::Stripe &stripe : state->stripes)
    ScopedLock wait(&stripe.mutex);
}

void ScopedMove::Begin() {
  const u64 hash = ThreadIdentity() * u64{0x9e3779b97f4a7c15} >> 48;
  mutex_ = &state->stripes[hash % kStripes].mutex;
  mutex_->Lock();
  overlaps_scan_ = state->reading_in.LoadAcquire() == Generation();
}

void ScopedMove::Arrived(uptr begin, uptr size) const {
  if (overlaps_scan_)
    PinWhatIsPointedTo(begin, size);
}

}  // namespace __hardened
