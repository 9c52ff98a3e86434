// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Brings up base/, in dependency order.

#ifndef HARDENED_BASE_START_UP_H
#define HARDENED_BASE_START_UP_H

#include "base/mutex.h"
#include "base/options.h"

namespace __hardened {

// Called once, by one thread.
void InitBase(const OptionSources &sources);

// These locks come after all of the heap's.
void ForEachBaseLock(LockVisitor visit);

}  // namespace __hardened

#endif  // HARDENED_BASE_START_UP_H
