// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Reads and writes the files that clang takes as @FILE.

#ifndef HARDENED_DRIVER_RESPONSE_FILE_H_
#define HARDENED_DRIVER_RESPONSE_FILE_H_

#include "process.h"

namespace __hardened {

struct Expansion {
  Arguments words;
  // A pipe was read, so the compiler cannot read the same words again.
  bool consumed = false;
};

// The words that `argument` stands for, through any depth of files. A file that
// cannot be read, or that includes itself, stays as it is: the compiler reports
// it.
Expansion Expand(const std::string &argument);

// Arguments that stand for `words`: the words themselves, or a response file in
// memory if there are so many that exec might refuse them.
Arguments FitForExec(const Arguments &words);

}  // namespace __hardened

#endif  // HARDENED_DRIVER_RESPONSE_FILE_H_
