// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The sanitizers that a command line turns on, ours and clang's alike.

#ifndef HARDENED_DRIVER_SANITIZER_SET_H_
#define HARDENED_DRIVER_SANITIZER_SET_H_

#include <optional>
#include <set>

#include "process.h"

namespace __hardened {

inline constexpr char kHardenedHeap[] = "hardened-heap";

class SanitizerSet {
 public:
  // Takes note of `option` if it holds a list of sanitizers. Returns what the
  // real compiler gets in its place: nothing, if the list had only our name.
  std::optional<std::string> Read(const std::string &option);

  // Whether the last word on `name` turned it on. Groups other than "all", such
  // as "undefined", are not expanded.
  bool Has(const char *name) const { return enabled_.count(name) != 0; }

  // Fails as clang does if one of the set cannot share a program with our heap.
  void RejectConflicts() const;

 private:
  std::set<std::string> enabled_;
};

}  // namespace __hardened

#endif  // HARDENED_DRIVER_SANITIZER_SET_H_
