// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Marks the lines that a report must name. Each mark prints its place and its
// thread, for check lines to compare with the report.

#ifndef HARDENED_TEST_DIAGNOSTICS_LINES_H_
#define HARDENED_TEST_DIAGNOSTICS_LINES_H_

#include <sys/syscall.h>

#include "process.h"

#define MARK(what, ...)                                                        \
  (SAY(what " at %s:%d in %ld", __FILE_NAME__, __LINE__, syscall(SYS_gettid)), \
   (__VA_ARGS__))
#define ALLOCATED(...) Hide(MARK("allocated", __VA_ARGS__))
// Hide() keeps these from being tail calls, which leave no frame.
#define FREED(...) (MARK("freed", __VA_ARGS__), (void)Hide(NULL))
#define BUG(...) ((void)MARK("bug", __VA_ARGS__), (void)Hide(NULL))

// Unlike Peek() and Poke(), the access is on the line that uses this.
#define BYTE(address) (*(volatile char *)Hide(address))

#endif  // HARDENED_TEST_DIAGNOSTICS_LINES_H_
