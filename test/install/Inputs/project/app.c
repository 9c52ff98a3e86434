// With an argument, this makes its library free a block twice. It calls no heap
// function itself, so a linker sees no reason to keep the runtime.

#include "notes.h"

int main(int argc, char **argv) {
  (void)argv;
  DropNote(argc);
  return 0;
}
