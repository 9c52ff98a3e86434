// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Fixes the range of allocation tokens, and refuses the settings under which
// types with pointers would silently mix with plain data.

#include "alloc_token.h"

#include "sanitizer_set.h"

namespace __hardened {
namespace {

// 256 must equal the runtime's kTokens.
constexpr char kMaximum[] = "-falloc-token-max=256";
constexpr char kMode[] = "-falloc-token-mode=typehashpointersplit";

void Reject(const std::string &option, const std::string &reason) {
  if (!option.empty())
    Fail("invalid argument '" + option + "' not allowed with '-fsanitize=" +
             kHardenedHeap + "," + kAllocToken + "': " + reason,
         Failure::kCommandLine);
}

}  // namespace

void TokenSettings::Read(std::string_view option) {
  constexpr std::string_view kJoined = "-Xclang=";
  if (StartsWith(option, kJoined))
    option.remove_prefix(kJoined.size());
  if (StartsWith(option, "-falloc-token-max=") && option != kMaximum)
    other_maximum_ = option;
  else if (StartsWith(option, "-falloc-token-mode=") && option != kMode)
    other_mode_ = option;
  else if (option == "-fsanitize-alloc-token-fast-abi")
    other_abi_ = option;
  else if (option == "-fno-sanitize-alloc-token-fast-abi")
    other_abi_.clear();
}

Arguments TokenSettings::CompileArguments() const {
  Reject(other_maximum_, std::string("the heap needs '") + kMaximum + "'");
  Reject(other_mode_, std::string("the heap needs '") + kMode +
                          "', which marks the types that hold pointers");
  Reject(other_abi_, "the heap has only the default ABI");
  // The maximum goes behind -Xclang, so that a clang without alloc-token
  // complains only of -fsanitize=alloc-token, and not of an option that the
  // user never gave. Bitcode records the value, which is how it reaches
  // link-time optimisation.
  return {"-Xclang", kMaximum};
}

}  // namespace __hardened
