// Frees a block twice. It is valid as C and as C++.

#include <stdlib.h>

int main(void) {
  void *volatile block = malloc(48);
  free(block);
  free(block);  // NOLINT(clang-analyzer-unix.Malloc)
  return 0;
}
