// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Follows -fsanitize= and its kin, and takes our name out of their lists.

#include "sanitizer_set.h"

namespace __hardened {

std::optional<std::string> SanitizerSet::Read(const std::string &option) {
  const std::string prefix = option.substr(0, option.find('=') + 1);
  const bool enable = prefix == "-fsanitize=";
  const bool disable = prefix == "-fno-sanitize=";
  // Builds often repeat their list in these. They do not affect the heap.
  if (!enable && !disable && prefix != "-fsanitize-recover=" &&
      prefix != "-fno-sanitize-recover=" && prefix != "-fno-sanitize-trap=")
    return option;

  std::string rest;
  for (const std::string &name : Split(option.substr(prefix.size()), ',')) {
    if (enable)
      enabled_.insert(name);
    else if (disable && name == "all")
      enabled_.clear();
    else if (disable)
      enabled_.erase(name);
    if (name != kHardenedHeap)
      rest.append(rest.empty() ? prefix : ",").append(name);
  }
  if (rest.empty())
    return std::nullopt;
  return rest;
}

void SanitizerSet::RejectConflicts() const {
  for (const char *name : {"address", "hwaddress", "kernel-address", "leak",
                           "memory", "scudo", "thread"}) {
    if (Has(name))
      Fail(std::string("invalid argument '-fsanitize=") + kHardenedHeap +
               "' not allowed with '-fsanitize=" + name + "'",
           Failure::kCommandLine);
  }
}

}  // namespace __hardened
