// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A small program for g++ to build and for gdb to inspect.

#include <cstdio>
#include <vector>

__attribute__((noinline)) int Perimeter(const std::vector<int> &sides) {
  int total = 0;
  for (int side : sides)
    total += side;
  return total;
}

int main() { std::printf("perimeter %d\n", Perimeter({3, 4, 5})); }
