// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Runs the worst case that its argument names, and prints the checksum.

#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "worst.h"

namespace {

struct Case {
  const char *name;
  uint64_t (*run)(size_t scale);
};

constexpr Case kCases[] = {
    {"cache-drop", bench::CacheDrop},
    {"cache-turn-over", bench::CacheTurnOver},
    {"sleeping-threads", bench::SleepingThreads},
    {"fork-threads", bench::ForkThreads},
    {"fork-buffers", bench::ForkBuffers},
    {"fork-children", bench::ForkChildren},
    {"aligned-blocks", bench::AlignedBlocks},
    {"cleared-buffers", bench::ClearedBuffers},
    {"filled-buffers", bench::FilledBuffers},
    {"refilled-buffer", bench::RefilledBuffer},
    {"varied-buffers", bench::VariedBuffers},
    {"sparse-buffers", bench::SparseBuffers},
    {"small-copies", bench::SmallCopies},
    {"long-sprintf", bench::LongSprintf},
    {"short-strings", bench::ShortStrings},
    {"oversized-fgets", bench::OversizedFgets},
    {"threads-fill", bench::ThreadsFill},
};

// 0 unless the text is a whole number from 1 to 100.
size_t ParseScale(const char *text) {
  char *end = nullptr;
  const size_t scale = strtoul(text, &end, 10);
  return *end == '\0' && scale <= 100 ? scale : 0;
}

}  // namespace

int main(int argc, char **argv) {
  const size_t scale = argc == 3 ? ParseScale(argv[2]) : 1;
  for (const Case &each : kCases) {
    if ((argc == 2 || argc == 3) && scale > 0 &&
        strcmp(argv[1], each.name) == 0) {
      printf("%016" PRIx64 "\n", each.run(scale));
      return 0;
    }
  }
  (void)fputs("usage: bench-worst CASE [1..100], where CASE is one of:\n",
              stderr);
  for (const Case &each : kCases)
    (void)fprintf(stderr, "  %s\n", each.name);
  return 2;
}
