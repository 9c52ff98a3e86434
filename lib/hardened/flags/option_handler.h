// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The handlers that sanitizer_common's FlagParser calls with each value. The
// stock handlers let numbers overflow, read an empty value as 0, and refuse
// "True" and units.

#pragma once

#include "platform/common.h"
#include "sanitizer_common/sanitizer_flag_parser.h"

namespace __hardened {

class OptionHandler final : public FlagHandlerBase {
 public:
  // The types from kPath on are stored as text.
  enum Type : u8 { kSwitch, kNumber, kChoice, kPath, kText };

  // Always returns true, since FlagParser would abort without naming the
  // source. `refused` tells the caller.
  bool Parse(const char *value) override;
  bool Format(char *buffer, uptr size) override;

  void PrintAllowedValues() const;
  bool TakesUnit() const;

  const char *name;
  Type type;
  void *field;  // A bool, an s64, or kMaxPath characters.
  s64 least, most;
  const char *choices;

  s64 scale;   // Multiplies a number that has no unit.
  bool given;  // By the user, so that the profile leaves it alone.
  bool refused;

 private:
  bool Store(const char *value);
  bool StoreNumber(const char *value);
};

bool IsSwitchValue(const char *value);

}  // namespace __hardened
