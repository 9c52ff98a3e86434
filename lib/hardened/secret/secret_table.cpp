// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "secret/secret_table.h"

#include "memory/metadata.h"
#include "random/entropy.h"
#include "report/report.h"

namespace __hardened {
namespace {

constexpr uptr kStripes = 16;
constexpr uptr kFirstChunk = 64;  // Each is twice as long as the one before.
// A handle has an index in its low bits, and a generation above it.
constexpr uptr kIndexBits = kIs32Bit ? 20 : 32;
constexpr uptr kIndexMask = (uptr{1} << kIndexBits) - 1;
constexpr uptr kChunks = kIndexBits - Log2(kFirstChunk) - 1;
constexpr u32 kGenerations = u32{1} << (kWordBits - kIndexBits - 1);

struct State {
  Mutex stripes[kStripes];
  Mutex mutex;  // For the rest. It comes after a stripe.
  Atomic<uptr> count;
  uptr first_free;  // An index plus one, or 0.
  SecretRecord *chunks[kChunks];
};

HARDENED_FROZEN State *state;
HARDENED_FROZEN uptr handle_key;

uptr ChunkOf(uptr index) { return Log2(index / kFirstChunk + 1); }

bool TakeIndex(uptr *index) {
  ScopedLock lock(&state->mutex);
  if (state->first_free) {
    *index = state->first_free - 1;
    state->first_free = SecretRecordAt(*index)->next_free;
    return true;
  }
  *index = state->count.Load();
  const uptr chunk = ChunkOf(*index);
  if (chunk == kChunks)
    return false;
  if (!state->chunks[chunk])
    state->chunks[chunk] = NewMetadata<SecretRecord>(kFirstChunk << chunk);
  if (!state->chunks[chunk])
    return false;
  state->count.StoreRelease(*index + 1);
  return true;
}

[[noreturn]] HARDENED_COLD void ReportBadHandle(bool destroyed, Call call) {
  ErrorReport report("secret-misuse");
  Printf("%s() of %s\n", call.function,
         destroyed ? "a secret that is already destroyed"
                   : "a handle that is not a secret's");
  report.Finish(call.pc);
}

}  // namespace

HARDENED_COLD void InitSecretTable() {
  state = NewMetadataOrDie<State>();
  // No handle is null or, with 64 bits, the address of anything.
  handle_key = RandomWord() | uptr{1} << (kWordBits - 1);
}

uptr SecretRecordCount() { return state->count.LoadAcquire(); }

SecretRecord *SecretRecordAt(uptr index) {
  const uptr chunk = ChunkOf(index);
  return &state->chunks[chunk][index - kFirstChunk * ((uptr{1} << chunk) - 1)];
}

SecretHandle AddSecret() {
  uptr index;
  if (!TakeIndex(&index))
    return 0;
  ScopedLock lock(&state->stripes[index % kStripes]);
  SecretRecord *record = SecretRecordAt(index);
  ++record->generation;
  // The multiplication keeps a handle that is slightly off from naming another.
  return (uptr{record->generation} << kIndexBits |
          (index * 0x9e3779b1 & kIndexMask)) ^
         handle_key;
}

ScopedSecret::ScopedSecret(SecretHandle handle, Call call) {
  constexpr u32 kInverse = 0x0e8b2f51;
  static_assert(kInverse * u32{0x9e3779b1} == 1);
  handle ^= handle_key;
  index_ = handle * kInverse & kIndexMask;
  if (index_ >= SecretRecordCount())
    ReportBadHandle(false, call);
  record_ = SecretRecordAt(index_);
  mutex_ = &state->stripes[index_ % kStripes];
  mutex_->Lock();
  record_->is_in_call = true;
  const uptr named = handle >> kIndexBits, current = record_->generation;
  if (named != current || named % 2 == 0) {
    Unlock();
    ReportBadHandle(named % 2 && named < current, call);
  }
}

void ScopedSecret::Unlock() {
  if (mutex_) {
    record_->is_in_call = false;
    mutex_->Unlock();
  }
  mutex_ = nullptr;
}

ScopedSecret::~ScopedSecret() { Unlock(); }

void ScopedSecret::Remove() {
  // A record that has run out of generations is not used again.
  if (++record_->generation == kGenerations)
    return;
  ScopedLock lock(&state->mutex);
  record_->next_free = state->first_free;
  KeepOrderForFork();
  state->first_free = index_ + 1;
}

}  // namespace __hardened
