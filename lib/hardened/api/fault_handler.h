// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Under handle_segv, turns a fault in the heap's memory into a report. Any
// other fault goes where it would have gone without us.

#ifndef HARDENED_API_FAULT_HANDLER_H
#define HARDENED_API_FAULT_HANDLER_H

namespace __hardened {

// Part of start-up.
void InstallFaultHandler();

}  // namespace __hardened

#endif  // HARDENED_API_FAULT_HANDLER_H
