// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Finds the metadata without the help of its key, and asks whether this thread
// can use it.

#ifndef HARDENED_TEST_PLATFORMS_INPUTS_SEAL_H_
#define HARDENED_TEST_PLATFORMS_INPUTS_SEAL_H_

#include "extensions.h"
#include "process.h"

static struct {
  char *begin, *end;
  size_t key;
} chunks[64];
static size_t chunk_count;

// It is the only writable memory that is barred from huge pages and lies in no
// block, as long as the program has no large blocks and no second stack.
static inline void FindMetadata(void) {
  FILE *maps = fopen("/proc/self/smaps", "r");
  EXPECT(maps != NULL);
  chunk_count = 0;
  for (char line[512]; fgets(line, sizeof(line), maps) != NULL;) {
    __typeof__(&chunks[0]) chunk = &chunks[chunk_count];
    char *rest;
    const uintptr_t begin = strtoull(line, &rest, 16);
    if (*rest == '-') {
      chunk->begin = (char *)begin;
      chunk->end = (char *)strtoull(rest + 1, NULL, 16);
    } else if (strncmp(line, "ProtectionKey:", 14) == 0) {
      chunk->key = ParseSize(line + 14);
    } else if (strncmp(line, "VmFlags:", 8) == 0 &&
               strstr(line, " wr") != NULL && strstr(line, " nh") != NULL &&
               malloc_object_size(chunk->begin) == SIZE_MAX) {
      EXPECT(++chunk_count < COUNT_OF(chunks));
    }
  }
  EXPECT(fclose(maps) == 0 && chunk_count > 0);
}

// The kernel honours this thread's keys when it reads for it.
static inline void ExpectSealed(bool sealed) {
  for (size_t i = 0; i < chunk_count; i++) {
    EXPECT((chunks[i].key != 0) == sealed);
    EXPECT(IsReadable(chunks[i].begin) != sealed);
    EXPECT(IsReadable(chunks[i].end - 1) != sealed);
  }
}

#endif  // HARDENED_TEST_PLATFORMS_INPUTS_SEAL_H_
