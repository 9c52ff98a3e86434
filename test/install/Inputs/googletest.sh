#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Builds GoogleTest and its samples with the flag, and runs them on the heap.

CC=$PREFIX/bin/hardened-clang CXX=$PREFIX/bin/hardened-clang++ \
  CFLAGS=-fsanitize=hardened-heap CXXFLAGS=-fsanitize=hardened-heap \
  "$CMAKE" -G Ninja -S /usr/src/googletest -B out -DBUILD_GMOCK=OFF \
  -Dgtest_build_samples=ON
ninja -C out -j2
for sample in out/googletest/sample{1..10}_unittest; do
  HARDENED_OPTIONS=${HARDENED_OPTIONS:-}:print_stats=1 "$sample" >log 2>&1
  grep HardenedHeap log
  # Sample 9 has a printer of its own, and a test that fails on purpose.
  grep -E '^\[  PASSED  \] [1-9]|^\[  FAILED  \] 1 test, listed' log >result
  [[ $sample == *sample9_* ]] || grep PASSED result
done
