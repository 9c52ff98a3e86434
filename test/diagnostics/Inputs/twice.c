// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A double free, for the tests of symbolizers.

#include "../lines.h"

int main(void) {
  char *block = Allocate(48);
  free(Hide(block));
  BUG(free(block));
}
