// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The three steps of a scan: suspect the held blocks, pin those that a word
// points to, and release the rest.

#pragma once

#include "platform/common.h"

namespace __hardened {

void InitSearch();

// One thread at a time may call this. `stack` is where the caller's part of
// this thread's stack begins, and `is_alone` is as for a Reader. Returns false,
// having done nothing, if descriptors or the kernel's memory are short. If it
// `is_urgent` and the shortage is a lasting one, it does without them.
bool SearchAndRelease(uptr stack, bool is_alone, bool is_urgent);

// Searches a range that is safe to read. Any thread may, while a scan reads.
void PinWhatIsPointedTo(uptr begin, uptr size);

}  // namespace __hardened
