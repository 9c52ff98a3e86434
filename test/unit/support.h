// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the components' tests share. The heap has started, with the default
// options and frozen globals, before the first test runs.

#ifndef HARDENED_TEST_UNIT_SUPPORT_H
#define HARDENED_TEST_UNIT_SUPPORT_H

#include <gtest/gtest.h>

#include <functional>
#include <vector>

#include "block/records.h"
#include "flags/options.h"
#include "random/random.h"

namespace __hardened {

// Lets a test change the frozen globals, and puts them back afterwards.
class ScopedThaw {
 public:
  ScopedThaw();
  ~ScopedThaw();
  ScopedThaw(const ScopedThaw &) = delete;
  void operator=(const ScopedThaw &) = delete;

 private:
  std::vector<char> saved_;
};

// Runs with the runtime's vectors limited to GetParam() bytes.
class VectorWidthTest : public testing::TestWithParam<uptr> {
 protected:
  void SetUp() override;

 private:
  ScopedThaw thaw_;
};

// Gives the same numbers on every run.
Random FixedRandom(u64 seed = 1);

// Asks the kernel, so it does not fault.
uptr ResidentBytes(uptr address, uptr size);  // Of whole pages.
bool IsReadable(uptr address);

void Fill(uptr address, uptr size, u8 byte);
bool IsFilledWith(uptr address, uptr size, u8 byte);

// Evaluates the condition in a child that no fork handler has run for.
bool HoldsInChild(const std::function<bool()> &condition);

}  // namespace __hardened

#endif  // HARDENED_TEST_UNIT_SUPPORT_H
