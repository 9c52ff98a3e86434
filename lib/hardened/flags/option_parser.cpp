// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "flags/option_parser.h"

#include <errno.h>
#include <sys/stat.h>

#include "flags/option_text.h"
#include "platform/libc.h"
#include "platform/system.h"

namespace __hardened {
namespace {

#define HARDENED_STRICT_OPTIONS                                     \
  "thread_local_quarantine_size_kb=128 deep_quarantine=1 "          \
  "slot_choices=64 dealloc_type_mismatch=1 delete_size_mismatch=1 " \
  "recycle_pages=0 "

constexpr char kVariable[] = "HARDENED_OPTIONS";

// In the order of Profile.
const char *const kProfiles[] = {
    "",
    "check_write_after_free=0 randomize_slots=0 "
    "slab_quarantine_random_length=0 check_copies=0",
    HARDENED_STRICT_OPTIONS,
    HARDENED_STRICT_OPTIONS
    "track_origins=1 sample_rate=1000 symbolize=1 handle_segv=1 "
    "check_at_exit=1",
};

// Scudo's names, where they differ by more than case and underscores.
constexpr struct {
  char name[32], option[32];
  s64 scale;
} kAliases[] = {
    {"QuarantineSizeMb", "quarantine_size_kb", 1024},
    {"DeallocationTypeMismatch", "dealloc_type_mismatch", 1},
    {"zero_contents", "zero_on_free", 1},
    {"may_return_null", "allocator_may_return_null", 1},
};

// Options of other sanitizers, which get a warning of their own: all the common
// flags, then the best known of the rest.
constexpr char kOthersOptions[] =
#define COMMON_FLAG(type, name, ...) #name "\0"
#include "sanitizer_common/sanitizer_flags.inc"
#undef COMMON_FLAG
    "halt_on_error\0suppressions\0print_stacktrace\0redzone\0max_redzone\0"
    "detect_stack_use_after_return\0detect_odr_violation\0poison_heap\0"
    "detect_container_overflow\0alloc_dealloc_mismatch\0malloc_fill_byte\0"
    "new_delete_type_mismatch\0check_initialization_order\0free_fill_byte\0"
    "strict_init_order\0verify_asan_link_order\0history_size\0report_bugs\0"
    "pattern_fill_contents\0poison_in_dtor\0";

}  // namespace

void OptionParser::Source::Print() const {
  if (includer)
    Printf("%s:%zu", name, line);
  else
    Printf("%s", name);
}

OptionParser::OptionParser(Options *options) : options_(options) {
#define HARDENED_ADD(name, type, ...) \
  Add(#name, OptionHandler::type, &options->name, __VA_ARGS__);
#define HARDENED_SWITCH(name, value, text) HARDENED_ADD(name, kSwitch, text)
#define HARDENED_NUMBER(name, value, least, most, text) \
  HARDENED_ADD(name, kNumber, text, least, most)
#define HARDENED_CHOICE(name, choices, text) \
  HARDENED_ADD(name, kChoice, text, 0, 0, choices)
#define HARDENED_PATH(name, text) HARDENED_ADD(name, kPath, text)
#define HARDENED_TEXT(name, text) HARDENED_ADD(name, kText, text)
#include "flags/options.inc"
  Add("include", OptionHandler::kPath, included_,
      "Read more options from this file.");
  Add("include_if_exists", OptionHandler::kPath, included_,
      "Read more options from this file, if it is there.");
  // Any other letter after a % would make sanitizer_common die in the middle of
  // a report.
  Find(TextOf("stack_trace_format"))->choices = "%npmofqslcFSLM";
}

void OptionParser::Add(const char *name, OptionHandler::Type type, void *field,
                       const char *description, s64 least, s64 most,
                       const char *choices) {
  CHECK_LT(handler_count_, ARRAY_SIZE(handlers_));
  OptionHandler &handler = handlers_[handler_count_++];
  handler.name = name;
  handler.type = type;
  handler.field = field;
  handler.least = least;
  handler.most = most;
  handler.choices = choices;
  handler.given = false;
  parser_.RegisterHandler(name, &handler, description);
}

OptionHandler *OptionParser::Find(Text name) {
  s64 scale = 1;
  for (const auto &alias : kAliases) {
    if (IsSameName(name, alias.name)) {
      name = TextOf(alias.option);
      scale = alias.scale;
    }
  }
  for (uptr i = 0; i < handler_count_; ++i) {
    if (IsSameName(name, handlers_[i].name)) {
      handlers_[i].scale = scale;
      return &handlers_[i];
    }
  }
  return nullptr;
}

bool OptionParser::Parse(const char *text, const char *source) {
  return !text || ParseText(TextOf(text), {source, nullptr, 0, 0, 0, 0});
}

bool OptionParser::ParseFile(const char *path, const char *source) {
  char copy[kMaxPath];
  internal_strlcpy(copy, path, kMaxPath);
  internal_strlcpy(included_, path, kMaxPath);
  return Read(copy, true, {source, nullptr, 0, 0, 0, 0});
}

void OptionParser::Finish() {
  applying_profile_ = true;
  CHECK(Parse(kProfiles[options_->profile], "the profile"));
  if (!options_->enabled && IsStaticProgram()) {
    Report(
        "WARNING: HardenedHeap: enabled=0 has no effect: a static program has "
        "no other heap\n");
    options_->enabled = true;
  }
  if (!options_->enabled)
    options_->check_copies = options_->scan_before_reuse = false;
  // The scan does not read freed blocks, so they must hold no pointers.
  if (options_->scan_before_reuse)
    options_->zero_on_free = true;
  if (!options_->zero_on_free)
    options_->check_write_after_free = false;
}

bool OptionParser::ParseText(Text text, Source source) {
  bool is_clean = true;
  for (OptionScanner scanner(text, source.includer); scanner.FindName();) {
    const bool is_new_line = source.line != scanner.line();
    source.line = scanner.line();
    if (is_new_line && source.includer)
      is_clean = IsCleanLine(scanner, source);
    const Pair pair = ReadPair(&scanner);
    if ((is_clean || pair.is_unclosed) && !ApplyPair(pair, source))
      return false;
  }
  return true;
}

// Stray words in a file are mostly a comment in some other syntax, and the
// options that they mention must not take effect.
bool OptionParser::IsCleanLine(OptionScanner scanner, const Source &source) {
  for (bool is_alone = true;; is_alone = false) {
    const Pair pair = ReadPair(&scanner);
    const bool has_more = scanner.FindName() && scanner.line() == source.line;
    // A stray word alone on its line is left to WarnOfUnknown.
    if (pair.is_stray && (has_more || !is_alone)) {
      Report("WARNING: HardenedHeap: stray word '%.*s' in ", pair.name.shown(),
             pair.name.data);
      source.Print();
      Printf(
          "; the line is ignored. Write name=value, and start a comment with "
          "#\n");
      return false;
    }
    if (!has_more)
      return true;
  }
}

static bool IsPlainName(Text name) {
  for (uptr i = 0; i < name.size; ++i) {
    const int letter = ToLower(name.data[i]);
    if (!IsDigit(letter) && letter != '_' && letter != '-' &&
        (letter < 'a' || letter > 'z'))
      return false;
  }
  return name.size;
}

OptionParser::Pair OptionParser::ReadPair(OptionScanner *scanner) {
  Pair pair = {scanner->TakeName(), {"", 0}, nullptr, false, false, false};
  OptionHandler *handler = pair.handler = Find(pair.name);
  Text &value = pair.value;
  pair.has_equals = scanner->TakeEquals();
  // Someone has pasted "HARDENED_OPTIONS=". Skip it: more options follow.
  if (pair.has_equals && IsSameName(pair.name, kVariable))
    return pair;
  pair.is_unclosed =
      pair.has_equals &&
      !scanner->TakeValue(handler && handler->type >= OptionHandler::kPath,
                          &value);
  pair.is_stray = !handler && (!pair.has_equals || !IsPlainName(pair.name) ||
                               internal_memchr(value.data, '=', value.size));
  if (!handler || pair.is_unclosed)
    return pair;
  const Text word = scanner->PeekBareWord();
  if (!pair.has_equals && handler->type == OptionHandler::kSwitch) {
    // A bare name means 1, but "canaries 0" must not.
    char next[8];
    internal_snprintf(next, sizeof(next), "%.*s", word.shown(), word.data);
    value = TextOf(IsSwitchValue(next) ? "" : "1");
  } else if (handler->TakesUnit() && word.size && value.size &&
             IsDigit(value.data[value.size - 1]) &&
             !internal_strchr(":'\"", value.data[value.size]) &&
             !internal_memchr(word.data, '_', word.size) && !Find(word)) {
    // A bare word after the number, as in "16 MB", is meant as a unit, even one
    // that we do not know.
    scanner->Extend(&value, word);
  }
  return pair;
}

bool OptionParser::ApplyPair(const Pair &pair, const Source &source) {
  if (pair.is_unclosed) {
    Report("ERROR: HardenedHeap: the value of '%.*s' in ", pair.name.shown(),
           pair.name.data);
    source.Print();
    Printf(" has no closing quote\n");
    return false;
  }
  if (pair.handler)
    return Apply(pair.handler, pair.name, pair.value, source);
  if (!pair.has_equals || !IsSameName(pair.name, kVariable))
    WarnOfUnknown(pair.name, source);
  return true;
}

void OptionParser::WarnOfUnknown(Text name, const Source &source) const {
  const char *nearest = nullptr;
  uptr least = Min(Max<uptr>(2, name.size / 5), name.size / 3) + 1;
  for (uptr i = 0; i < handler_count_; ++i) {
    const uptr distance = NameDistance(name, handlers_[i].name);
    if (distance < least) {
      least = distance;
      nearest = handlers_[i].name;
    }
  }
  const char *other = kOthersOptions;
  while (*other && !IsSameName(name, other))
    other += internal_strlen(other) + 1;
  Report("WARNING: HardenedHeap: unknown option '%.*s' in ", name.shown(),
         name.data);
  source.Print();
  if (*other)
    Printf("; it is another sanitizer's, and has no effect here\n");
  else if (nearest)
    Printf("; the nearest is '%s'\n", nearest);
  else
    Printf("; help=1 lists the options\n");
}

// Writes name='value' for FlagParser, with a kind of quote that the value
// lacks. A text with both kinds was unquoted, and stays so. Outside texts, tabs
// and no-break spaces become spaces. A long value is cut to kMaxPath bytes,
// which the handler still refuses.
static void WritePair(const OptionHandler &handler, Text value, char *out) {
  const auto has = [value](char letter) {
    return internal_memchr(value.data, letter, value.size);
  };
  const bool is_text = handler.type >= OptionHandler::kPath;
  const char *quote = !is_text || !has('\'') ? "'" : !has('"') ? "\"" : "";
  out += internal_snprintf(out, kMaxPath, "%s=%s", handler.name, quote);
  for (uptr i = 0; i < Min(value.size, kMaxPath); ++i) {
    const char letter = value.data[i];
    const bool is_blank =
        letter == '\t' || letter == '\xc2' || letter == '\xa0';
    *out++ = is_text ? letter : is_blank ? ' ' : letter == '\'' ? '"' : letter;
  }
  internal_strlcpy(out, quote, 2);
}

bool OptionParser::Apply(OptionHandler *handler, Text name, Text value,
                         const Source &source) {
  if (applying_profile_ && handler->given)
    return true;
  // Under Scudo's spelling, such as QuarantineSizeKb, -1 means the default.
  const bool is_scudo_size =
      internal_strstr(handler->name, "quarantine_size_kb") &&
      !internal_memchr(name.data, '_', name.size);
  if (is_scudo_size && value.size == 2 && !internal_memcmp(value.data, "-1", 2))
    return handler->given = true;
  char pair[kMaxPath + 64];
  WritePair(*handler, value, pair);
  parser_.ParseString(pair);
  if (handler->refused) {
    Report("ERROR: HardenedHeap: %s value '%.*s' for option '%.*s' in ",
           value.size ? "bad" : "empty", value.shown(), value.data,
           name.shown(), name.data);
    source.Print();
    Printf(": use ");
    handler->PrintAllowedValues();
    Printf("\n");
    return false;
  }
  handler->given = true;
  if (IsSameName(name, "zero_contents"))
    options_->zero_on_allocation = options_->zero_on_free;
  return handler->field != included_ ||
         Include(internal_strcmp(handler->name, "include") != 0, source);
}

// A relative path in a file is looked for beside that file, and then in the
// working directory.
static bool Locate(const char *includer, char (&path)[kMaxPath],
                   struct stat *status) {
  const char *slash = includer ? internal_strrchr(includer, '/') : nullptr;
  char beside[kMaxPath];
  if (slash && path[0] != '/' &&
      uptr(internal_snprintf(beside, kMaxPath, "%.*s/%s",
                             static_cast<int>(slash - includer), includer,
                             path)) < kMaxPath &&
      internal_stat(beside, status) == 0)
    return internal_strlcpy(path, beside, kMaxPath);
  return internal_stat(path, status) == 0;
}

bool OptionParser::Include(bool may_be_missing, const Source &source) {
  char path[kMaxPath];
  if (!ExpandPath(included_, path))
    path[0] = '\0';
  return Read(path, may_be_missing, source);
}

// An empty path stands for one that is too long.
bool OptionParser::Read(char (&path)[kMaxPath], bool may_be_missing,
                        const Source &source) {
  constexpr uptr kMostDepth = 16, kMostFiles = 256;
  const auto fail = [&](const char *cause) {
    Report("ERROR: HardenedHeap: cannot include '%s' from ", included_);
    source.Print();
    Printf(": %s\n", cause);
    return false;
  };

  if (!path[0] && included_[0])
    return fail(DescribeError(ENAMETOOLONG));
  struct stat status = {};
  const bool exists =
      Locate(source.includer ? source.name : nullptr, path, &status);
  for (const Source *outer = &source; exists && outer->includer;
       outer = outer->includer) {
    if (outer->device == status.st_dev && outer->inode == status.st_ino)
      return fail("the files include each other in a loop");
  }
  if (source.depth == kMostDepth)
    return fail("includes are nested more than 16 deep");
  if (++files_read_ > kMostFiles)
    return fail("there are more than 256 includes");

  OptionFile file;
  const int error = IsPrivileged() && !exists ? ENOENT : file.Read(path);
  // The caller of a set-id program could cause these errors on purpose, to make
  // it run without root's options.
  if (IsPrivileged() && (error == EMFILE || error == ENFILE || error == ENOMEM))
    internal__exit(!fail(DescribeError(error)));
  if (error == OptionFile::kNotRoots) {
    Report(
        "WARNING: HardenedHeap: a set-id program ignores '%s', since not only "
        "root can change it\n",
        path);
  } else if (error &&
             !(may_be_missing && (error == ENOENT || error == ENOTDIR))) {
    return fail(error == EFBIG ? "the file is larger than 1 MiB"
                : error == EILSEQ
                    ? "the file holds a zero byte; save it as UTF-8 text"
                    : DescribeError(error));
  }
  included_[0] = '\0';
  return error || ParseText(file.text(), {path, &source, source.depth + 1,
                                          status.st_dev, status.st_ino, 0});
}

}  // namespace __hardened
