// Work for a compiler: a few lines that instantiate much of the library.

#include <algorithm>
#include <map>
#include <sstream>
#include <string>
#include <vector>

extern "C" int CountWords(const char *text) {
  std::istringstream stream(text);
  std::map<std::string, int> counts;
  for (std::string word; stream >> word;)
    ++counts[word];
  std::vector<std::pair<std::string, int>> ranked(counts.begin(), counts.end());
  std::stable_sort(
      ranked.begin(), ranked.end(),
      [](const auto &a, const auto &b) { return a.second > b.second; });
  return ranked.empty() ? 0 : ranked.front().second;
}
