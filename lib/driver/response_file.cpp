// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Response files in clang's POSIX quoting. As in clang, a nested file's name is
// relative to the working directory.

#include "response_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <optional>
#include <utility>

namespace __hardened {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr std::string_view kSpaces = " \t\r\n";
// A quarter of the least room that Linux gives to arguments and environment.
constexpr size_t kMaxInlineBytes = 32768;

std::optional<std::string> ReadFile(const char *path) {
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0)
    return std::nullopt;
  std::string text;
  char buffer[4096];
  ssize_t count = 0;
  while ((count = read(file, buffer, sizeof(buffer))) > 0)
    text.append(buffer, count);
  close(file);
  if (count < 0)
    return std::nullopt;
  return text;
}

// Unlike in a shell, a backslash escapes inside single quotes too, and an empty
// pair of quotes makes no word.
Arguments SplitWords(std::string_view text) {
  if (StartsWith(text, kByteOrderMark))
    text.remove_prefix(kByteOrderMark.size());
  Arguments words(1);
  char quote = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '\\' && i + 1 < text.size())
      words.back() += text[++i];
    else if (quote ? c == quote : c == '"' || c == '\'')
      quote = quote ? '\0' : c;
    else if (quote || kSpaces.find(c) == std::string_view::npos)
      words.back() += c;
    else if (!words.back().empty())
      words.emplace_back();
  }
  if (words.back().empty())
    words.pop_back();
  return words;
}

// clang reads this encoding, but we do not.
bool IsUtf16(std::string_view text) {
  return StartsWith(text, "\xFF\xFE") || StartsWith(text, "\xFE\xFF");
}

struct OpenFile {
  dev_t device;
  ino_t inode;
  Arguments words;
  size_t next = 0;
};

// Pushes the file that `word` names, or else adds the word to the result.
void Visit(const std::string &word, std::vector<OpenFile> &stack,
           Expansion &result) {
  struct stat status = {};
  bool expand = StartsWith(word, "@") && stat(&word[1], &status) == 0;
  for (const OpenFile &file : stack)
    expand &= file.device != status.st_dev || file.inode != status.st_ino;
  const auto text = expand ? ReadFile(&word[1]) : std::nullopt;
  if (!text || IsUtf16(*text))
    return result.words.push_back(word);
  result.consumed |= !S_ISREG(status.st_mode);
  stack.push_back({status.st_dev, status.st_ino, SplitWords(*text)});
}

}  // namespace

Expansion Expand(const std::string &argument) {
  Expansion result;
  std::vector<OpenFile> stack;
  Visit(argument, stack, result);
  while (!stack.empty()) {
    OpenFile &file = stack.back();
    if (file.next == file.words.size()) {
      stack.pop_back();
      continue;
    }
    const std::string word = std::move(file.words[file.next++]);
    Visit(word, stack, result);
  }
  return result;
}

Arguments FitForExec(const Arguments &words) {
  std::string text;
  for (const std::string &word : words) {
    text += '"';
    for (const char c : word)
      text.append(c == '"' || c == '\\' ? "\\" : "") += c;
    text += "\"\n";
  }
  if (text.size() <= kMaxInlineBytes)
    return words;
  // The compiler inherits the descriptor, and nothing is left to clean up.
  const int file = memfd_create("hardened-clang-arguments", 0);
  for (std::string_view rest = text; !rest.empty();) {
    const ssize_t count = file < 0 ? -1 : write(file, rest.data(), rest.size());
    if (count < 0)
      Fail(std::string("cannot make a response file: ") + std::strerror(errno));
    rest.remove_prefix(count);
  }
  return {"@/proc/self/fd/" + std::to_string(file)};
}

}  // namespace __hardened
