// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The settings of clang's -fsanitize=alloc-token. The runtime is never told
// them, so the driver enforces the settings that the runtime assumes.

#ifndef HARDENED_DRIVER_ALLOC_TOKEN_H_
#define HARDENED_DRIVER_ALLOC_TOKEN_H_

#include "process.h"

namespace __hardened {

inline constexpr char kAllocToken[] = "alloc-token";

class TokenSettings {
 public:
  // Takes note of an option of clang's, or of one that -Xclang passes on.
  void Read(std::string_view option);

  // What a compilation needs. Fails as clang does if the user has asked for
  // tokens that the runtime would misread.
  Arguments CompileArguments() const;

 private:
  // Each holds the user's option if the runtime cannot work with it.
  std::string other_maximum_;
  std::string other_mode_;
  std::string other_abi_;
};

}  // namespace __hardened

#endif  // HARDENED_DRIVER_ALLOC_TOKEN_H_
