// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Calls of libc's string, formatting and stream functions that are awkward to
// check.

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <cwchar>
#include <vector>

#include "gauges.h"
#include "worst.h"

namespace bench {
namespace {

// Reports the time of `call`, and returns the sum of its results.
template <typename Call>
uint64_t Time(const char *label, size_t count, Call call) {
  uint64_t sum = 0;
  const double start = CpuMs();
  for (size_t i = 0; i < count; ++i)
    sum += call();
  Report(label, (CpuMs() - start) * 1e6 / static_cast<double>(count));
  return sum;
}

}  // namespace

// The functions are called through volatile pointers, or a compiler might
// replace them.

uint64_t LongSprintf(size_t scale) {
  int (*volatile print)(char *, const char *, ...) = sprintf;
  std::vector<char> text(scale * 10'000, 'x'), line(text.size() + 100);
  text.back() = '\0';
  return Time("each call, ns", 500'000 / scale,
              [&] { return print(line.data(), "body=%s\n", text.data()); });
}

uint64_t ShortStrings(size_t /*scale*/) {
  constexpr size_t kCalls = 8'000'000;
  using Narrow = char *(*)(char *, const char *, size_t);
  wchar_t *(*volatile copy)(wchar_t *, const wchar_t *, size_t) = wmemcpy;
  wchar_t *(*volatile copy_string)(wchar_t *, const wchar_t *) = wcscpy;
  const volatile Narrow pad = strncpy, append = strncat;
  std::vector<wchar_t> wide(13, L'w'), wide_field(64);
  std::vector<char> narrow(13, 'n'), field(256);
  wide.back() = narrow.back() = 0;
  uint64_t sum = Time("wmemcpy, ns", kCalls, [&] {
    return *copy(wide_field.data(), wide.data(), 12);
  });
  sum += Time("wcscpy, ns", kCalls,
              [&] { return *copy_string(wide_field.data(), wide.data()); });
  sum += Time("strncpy, ns", kCalls,
              [&] { return *pad(field.data(), narrow.data(), 64); });
  return sum + Time("strncat, ns", kCalls, [&] {
           field[0] = '\0';
           return *append(field.data(), narrow.data(), 64);
         });
}

uint64_t OversizedFgets(size_t scale) {
  char *(*volatile read_line)(char *, int, FILE *) = fgets;
  const size_t lines = scale * 500'000;
  FILE *file = tmpfile();
  Require(file != nullptr, "tmpfile");
  for (size_t i = 0; i < lines; ++i)
    Require(fprintf(file, "%079zu\n", i) == 80, "fprintf");
  rewind(file);
  std::vector<char> block(4096);
  const uint64_t sum = Time("each line, ns", lines, [&] {
    const char *line = read_line(block.data() + 8, 4096, file);
    return line != nullptr ? line[78] : 0;
  });
  Require(fclose(file) == 0, "fclose");
  return sum;
}

}  // namespace bench
