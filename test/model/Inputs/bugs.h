// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The bugs that the model test can commit.

#ifndef HARDENED_TEST_MODEL_BUGS_H
#define HARDENED_TEST_MODEL_BUGS_H

#include "choices.h"

namespace model {

// Prints "expecting OUTCOME at ADDRESS", where the outcome is a kind of report
// or SIGSEGV, and commits the bug. Returns only if the heap lets it through.
void CommitBug(const char *name, Choices *choices);

}  // namespace model

#endif  // HARDENED_TEST_MODEL_BUGS_H
