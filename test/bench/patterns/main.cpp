// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Runs the pattern that its argument names, and prints the checksum.

#include <cinttypes>
#include <cstdio>
#include <cstring>

#include "patterns.h"

namespace {

struct Pattern {
  const char *name;
  uint64_t (*run)();
};

constexpr Pattern kPatterns[] = {
    {"small-churn", bench::SmallChurn},
    {"working-set", bench::WorkingSet},
    {"producer-consumer", bench::ProducerConsumer},
    {"hand-off", bench::HandOff},
    {"short-threads", bench::ShortThreads},
    {"medium-buffers", bench::MediumBuffers},
    {"large-buffers", bench::LargeBuffers},
    {"realloc-growth", bench::ReallocGrowth},
    {"containers", bench::Containers},
    {"one-buffer", bench::OneBuffer},
    {"one-thread", bench::OnePrivateThread},
    {"two-threads", bench::TwoPrivateThreads},
};

}  // namespace

int main(int argc, char **argv) {
  for (const Pattern &pattern : kPatterns) {
    if (argc == 2 && strcmp(argv[1], pattern.name) == 0) {
      printf("%016" PRIx64 "\n", pattern.run());
      return 0;
    }
  }
  (void)fputs("usage: bench-patterns PATTERN, which is one of:\n", stderr);
  for (const Pattern &pattern : kPatterns)
    (void)fprintf(stderr, "  %s\n", pattern.name);
  return 2;
}
