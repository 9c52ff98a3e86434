// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "memory/stack_depot.h"

#include "memory/metadata.h"
#include "sanitizer_common/sanitizer_hash.h"
#include "sanitizer_common/sanitizer_stackdepotbase.h"

namespace __hardened {
namespace {

constexpr uptr kMostBytes = 32 * kMiB;
constexpr uptr kRecent = 1 << 15;

// The names are those that StackDepotBase asks for.
struct Node {
  using args_type = StackTrace;
  using handle_type = u32;
  using hash_type = u64;

  static hash_type hash(const StackTrace &stack) {
    MurMur2Hash64Builder builder(stack.size);
    for (u32 i = 0; i < stack.size; ++i)
      builder.add(stack.trace[i]);
    return builder.get();
  }
  static bool is_valid(const StackTrace &stack) { return stack.size != 0; }
  bool eq(hash_type other, const StackTrace &) const {
    return other == stack_hash;
  }
  void store(u32 id, const StackTrace &stack, hash_type new_hash);
  StackTrace load(u32) const { return {frames, size}; }

  u64 stack_hash;
  uptr *frames;
  u32 size;
  u32 link;
};

struct State {
  Mutex mutex;  // The depot's own locks spin, and would not survive fork.
  Atomic<uptr> bytes;
  // High 32 bits: those of a stack's hash. Low 32: its id. This finds known
  // stacks without the lock, and when the depot is full.
  Atomic<u64> recent[kRecent];
  StackDepotBase<Node, 8, 16> depot;
};

HARDENED_FROZEN State *state;

void Node::store(u32, const StackTrace &stack, hash_type new_hash) {
  stack_hash = new_hash;
  frames = NewMetadata<uptr>(stack.size);
  size = frames ? stack.size : 0;
  for (u32 i = 0; i < size; ++i)
    frames[i] = stack.trace[i];
  state->bytes.Add(sizeof(Node) + RoundUpTo(size * sizeof(uptr), kCacheLine));
}

}  // namespace

HARDENED_COLD void InitStackDepot() { state = NewMetadataOrDie<State>(); }

u32 StoreStack(const StackTrace &stack) {
  const u64 hash = Node::hash(stack);
  Atomic<u64> &recent = state->recent[hash % kRecent];
  const u64 known = recent.LoadAcquire();
  if (known >> 32 == hash >> 32)
    return static_cast<u32>(known);
  // A fork may have left one of the depot's own locks held, so the child then
  // counts the depot as full.
  ScopedLock lock(&state->mutex, [] { state->bytes.Store(kMostBytes); });
  if (state->bytes.Load() >= kMostBytes)
    return 0;
  const u32 id = state->depot.Put(stack);
  recent.StoreRelease(hash >> 32 << 32 | id);
  return id;
}

StackTrace LoadStack(u32 id) { return state->depot.Get(id); }

uptr StackDepotBytes() { return state ? state->bytes.Load() : 0; }

}  // namespace __hardened
