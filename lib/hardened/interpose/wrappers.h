// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The wrappers that are no checks. Each lets the heap hear of something that it
// could not learn in time, or safely, in another way:
//
// - setrlimit and prlimit: quarantined addresses have to go before the
//   program's own mmap fails, which the heap does not see.
// - mlockall and munlockall: the kernel refuses to lock, or faults in, what the
//   heap has reserved.
// - prctl and syscall, which set seccomp filters: once a filter is in force,
//   asking about it may be fatal.
// - dup2 and dup3: the kernel does not tell a descriptor 2 that was meant as
//   standard error from one that a data file got by chance.

#pragma once

namespace __hardened {

// Part of start-up.
void RouteWrappers();

}  // namespace __hardened
