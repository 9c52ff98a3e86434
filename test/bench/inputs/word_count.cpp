// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the clang workload compiles: ordinary code on the standard containers.

#include <algorithm>
#include <map>
#include <string>
#include <vector>

std::vector<std::string> RepeatedWords(const std::vector<std::string> &words) {
  std::map<std::string, int> counts;
  for (const std::string &word : words)
    ++counts[word];
  std::vector<std::string> lines;
  for (const auto &[word, count] : counts) {
    if (count > 1)
      lines.push_back(std::to_string(count) + " " + word);
  }
  std::reverse(lines.begin(), lines.end());
  return lines;
}
