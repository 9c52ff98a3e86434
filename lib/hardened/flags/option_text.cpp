// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "flags/option_text.h"

#include <errno.h>

#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/system.h"

namespace __hardened {

static bool IsLineEnd(char letter) { return letter == '\n' || letter == '\r'; }

bool OptionScanner::Take(char wanted) {
  if (next_ == end_ || *next_ != wanted)
    return false;
  ++next_;
  return true;
}

// A no-break space and a byte-order mark are blanks too.
uptr OptionScanner::BlankLength() const {
  static constexpr char kBlanks[][4] = {" ", "\t", "\xc2\xa0", "\xef\xbb\xbf"};
  for (const char *blank : kBlanks) {
    const uptr length = internal_strlen(blank);
    if (uptr(end_ - next_) >= length && !internal_memcmp(next_, blank, length))
      return length;
  }
  return 0;
}

uptr OptionScanner::SeparatorLength() const {
  return internal_strchr(":,;\r\n\f\v", *next_) ? 1 : BlankLength();
}

bool OptionScanner::SkipBlanks() {
  const char *start = next_;
  while (const uptr length = BlankLength())
    next_ += length;
  return next_ != start;
}

Text OptionScanner::TakeUntil(char stop) {
  const char *start = next_;
  while (next_ != end_ && *next_ != stop && !SeparatorLength())
    ++next_;
  return {start, static_cast<uptr>(next_ - start)};
}

// Steps inside quotes that surround whole pairs. Docker's env files leave them
// in the value of HARDENED_OPTIONS="profile=strict".
bool OptionScanner::EnterQuotes() {
  OptionScanner ahead = *this;
  if (outer_end_ || !(ahead.Take('"') || ahead.Take('\'')))
    return false;
  while (ahead.next_ != end_ && !IsLineEnd(*ahead.next_)) {
    if (*ahead.next_++ == *next_ &&
        (ahead.next_ == end_ || ahead.SeparatorLength())) {
      outer_end_ = end_;
      end_ = ahead.next_ - 1;
      ++next_;
      return true;
    }
  }
  return false;
}

bool OptionScanner::FindName() {
  for (;;) {
    SkipBlanks();
    if (next_ == end_ && !outer_end_)
      return false;
    const bool at_line_start = at_line_start_;
    at_line_start_ = next_ != end_ && IsLineEnd(*next_);
    if (next_ == end_) {
      ++next_;
      end_ = outer_end_;
      outer_end_ = nullptr;
    } else if (*next_ == '#' || (*next_ == ';' && is_file_ && at_line_start)) {
      while (next_ != end_ && !IsLineEnd(*next_))
        ++next_;
    } else if (at_line_start_) {
      Take('\r');
      Take('\n');
      ++line_;
    } else if (SeparatorLength()) {
      ++next_;
    } else if (!EnterQuotes()) {
      return true;
    }
  }
}

bool OptionScanner::TakeEquals() {
  SkipBlanks();
  return Take('=');
}

bool OptionScanner::TakeValue(bool is_text, Text *value) {
  const bool after_blank = SkipBlanks();
  const char *start = next_;
  if (Take('"') || Take('\'')) {
    while (next_ != end_ && *next_ != *start)
      ++next_;
    *value = {start + 1, static_cast<uptr>(next_ - start - 1)};
    return Take(*start);
  }
  *value = TakeUntil(is_text ? '\0' : '#');
  // "1,024" and "1 024" are one bad number, not 1 and an unknown option.
  while (!is_text && value->size && end_ - next_ > 1 && IsDigit(next_[1]) &&
         (Take(',') || Take(' ')))
    value->size += 1 + TakeUntil('#').size;
  // In "a= b=1" and "a= # note", a has no value.
  if (after_blank && value->size &&
      (*start == '#' || internal_memchr(start, '=', value->size))) {
    next_ = start;
    value->size = 0;
  }
  return true;
}

Text OptionScanner::PeekBareWord() const {
  OptionScanner ahead = *this;
  ahead.Take(':');
  ahead.SkipBlanks();
  const Text word = ahead.TakeUntil('#');
  const bool is_bare =
      !internal_memchr(word.data, '=', word.size) && !ahead.TakeEquals();
  return {word.data, is_bare ? word.size : 0};
}

void OptionScanner::Extend(Text *value, Text word) {
  next_ = word.data + word.size;
  value->size = next_ - value->data;
}

namespace {

constexpr uptr kLongestName = 48;

// A name in lower case, without underscores and hyphens.
struct PlainName {
  explicit PlainName(Text text) {
    for (uptr i = 0; i < text.size && size < kLongestName; ++i) {
      if (text.data[i] != '_' && text.data[i] != '-')
        letters[size++] = static_cast<char>(ToLower(text.data[i]));
    }
  }
  char letters[kLongestName];
  uptr size = 0;
};

}  // namespace

bool IsSameName(Text name, const char *other) {
  const PlainName a(name), b(TextOf(other));
  return a.size == b.size && !internal_memcmp(a.letters, b.letters, a.size);
}

uptr NameDistance(Text name, const char *other) {
  const PlainName from(name), to(TextOf(other));
  uptr row[kLongestName + 1];
  for (uptr j = 0; j <= to.size; ++j)
    row[j] = j;
  for (uptr i = 0; i < from.size; ++i) {
    uptr diagonal = row[0]++;
    for (uptr j = 0; j < to.size; ++j) {
      const uptr replaced = diagonal + (from.letters[i] != to.letters[j]);
      diagonal = row[j + 1];
      row[j + 1] = Min(replaced, Min(row[j], row[j + 1]) + 1);
    }
  }
  return row[to.size];
}

// The file, then room for its conversion from UTF-16, which grows by half at
// most.
constexpr uptr kBufferSize = 3 * OptionFile::kMaxSize;

static Text ConvertUtf16(Text text, bool big_endian, char *out) {
  const auto *bytes = reinterpret_cast<const u8 *>(text.data);
  const auto unit = [=](uptr i) -> u32 {
    return bytes[i + big_endian] | bytes[i + !big_endian] << 8;
  };
  uptr size = 0;
  for (uptr i = 0; i + 1 < text.size; i += 2) {
    u32 code = unit(i);
    if (code >> 10 == 0x36 && i + 3 < text.size && unit(i + 2) >> 10 == 0x37) {
      i += 2;
      code = 0x10000 + ((code & 0x3ff) << 10 | (unit(i) & 0x3ff));
    }
    constexpr u8 kLead[] = {0, 0xc0, 0xe0, 0xf0};
    int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    out[size++] = static_cast<char>(kLead[following] | code >> 6 * following);
    while (following--)
      out[size++] = static_cast<char>(0x80 | (code >> 6 * following & 0x3f));
  }
  return {out, size};
}

int OptionFile::Read(const char *path) {
  if (IsPrivileged() && !IsInRootsFolder(path))
    return kNotRoots;
  buffer_ = Map(0, kBufferSize, Access::kReadWrite, Accounting::kPooled);
  if (!buffer_)
    return ENOMEM;
  char *data = At<char>(buffer_);
  struct stat status = {};
  const sptr size =
      ReadFile(path, data, kMaxSize + 1, IsPrivileged() ? &status : nullptr);
  if (size < 0)
    return static_cast<int>(-size);
  if (!OnlyRootCanWrite(status))
    return kNotRoots;
  if (static_cast<uptr>(size) > kMaxSize)
    return EFBIG;
  text_ = {data, static_cast<uptr>(size)};
  const bool big_endian = internal_memcmp(data, "\xfe\xff", 2) == 0;
  if (big_endian || internal_memcmp(data, "\xff\xfe", 2) == 0)
    text_ = ConvertUtf16(text_, big_endian, data + kMaxSize);
  return internal_memchr(text_.data, 0, text_.size) ? EILSEQ : 0;
}

OptionFile::~OptionFile() {
  if (buffer_)
    Unmap(buffer_, kBufferSize);
}

}  // namespace __hardened
