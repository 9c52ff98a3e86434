// The only code of the sample project that allocates.

#include "notes.h"

#include <stdlib.h>

void DropNote(int times) {
  void *volatile note = malloc(48);
  for (int i = 0; i < times; i++) {
    free(note);  // NOLINT(clang-analyzer-unix.Malloc)
  }
}  // NOLINT(clang-analyzer-unix.Malloc)
