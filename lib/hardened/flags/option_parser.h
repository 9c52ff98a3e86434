// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Gives the user's options to sanitizer_common's FlagParser, a tidied pair at a
// time, so that an error can name its source and its line.

#pragma once

#include "flags/option_handler.h"
#include "flags/option_text.h"
#include "flags/options.h"

namespace __hardened {

class OptionParser {
 public:
  explicit OptionParser(Options *options);

  // Returns false after it has printed an error. `text` may be null. `source`
  // names it in messages.
  bool Parse(const char *text, const char *source);

  // The same for a file.
  bool ParseFile(const char *path, const char *source);

  // Gives the options that were not set their values from the profile.
  void Finish();

  void PrintHelp() { parser_.PrintFlagDescriptions(); }

 private:
  struct Source {
    const char *name;
    const Source *includer;  // Null unless this is a file.
    uptr depth;
    u64 device, inode;
    uptr line;

    void Print() const;
  };

  void Add(const char *name, OptionHandler::Type type, void *field,
           const char *description, s64 least = 0, s64 most = 0,
           const char *choices = nullptr);
  OptionHandler *Find(Text name);
  struct Pair {
    Text name, value;
    OptionHandler *handler;  // Null if the name is unknown.
    bool has_equals, is_unclosed;
    bool is_stray;  // It does not look like an option at all.
  };

  bool ParseText(Text text, Source source);
  Pair ReadPair(OptionScanner *scanner);
  bool IsCleanLine(OptionScanner scanner, const Source &source);
  bool ApplyPair(const Pair &pair, const Source &source);
  void WarnOfUnknown(Text name, const Source &source) const;
  bool Apply(OptionHandler *handler, Text name, Text value,
             const Source &source);
  bool Include(bool may_be_missing, const Source &source);
  bool Read(char (&path)[kMaxPath], bool may_be_missing, const Source &source);

  Options *options_;
  FlagParser parser_;
  OptionHandler handlers_[72];
  uptr handler_count_ = 0, files_read_ = 0;
  bool applying_profile_ = false;
  char included_[kMaxPath] = {};  // The value of the two include options.
};

}  // namespace __hardened
