// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What is particular to the shared library.

#include "api/entry.h"

namespace __hardened {

const bool kBuiltWithFlag = false;

// The library is linked with -z initfirst.
__attribute__((constructor)) static void ConstructSharedLibrary() {
  Construct();
}

}  // namespace __hardened
