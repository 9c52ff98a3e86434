// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Memory for the heap's own records, in chunks at random places between guards
// of random size. It is never unmapped, so a lock-free reader with a stale
// pointer cannot fault; owners recycle their own records.

#pragma once

#include "platform/mutex.h"
#include "random/random.h"

namespace __hardened {

// Also sets up the process's generation and generator, which live in metadata.
void InitMetadata(Random *seed);

// Zeroed and aligned to a cache line, or null.
void *AllocateMetadata(uptr size);

// For types that are valid when zero-filled.
template <typename T>
T *NewMetadata(uptr count = 1) {
  return static_cast<T *>(AllocateMetadata(count * sizeof(T)));
}

// For start-up, which cannot go on without it.
void *AllocateMetadataOrDie(uptr size);

template <typename T>
T *NewMetadataOrDie(uptr count = 1) {
  return static_cast<T *>(AllocateMetadataOrDie(count * sizeof(T)));
}

uptr MetadataBytes();

// Takes no lock.
bool IsMetadata(uptr address);

}  // namespace __hardened
