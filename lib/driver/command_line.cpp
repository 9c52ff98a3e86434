// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// One pass over clang's arguments, driven by tables of the options that matter
// to us.

#include "command_line.h"

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "response_file.h"

namespace __hardened {
namespace {

bool IsOneOf(std::string_view word,
             std::initializer_list<std::string_view> table) {
  return std::find(table.begin(), table.end(), word) != table.end();
}

// clang-format off
// With -r the runtime is left to the final link, which would else get it twice.
bool SkipsFinalLink(std::string_view option) {
  return StartsWith(option, "-fmodule-header") || IsOneOf(option, {
      "-c", "-S", "-E", "-M", "-MM", "-r", "-emit-ast", "-extract-api",
      "-fsyntax-only", "-module-file-info", "-verify-pch", "--analyze",
      "--assemble", "--compile", "--dependencies", "--driver-mode=cpp",
      "--emit-static-lib", "--precompile", "--preprocess",
      "--user-dependencies"});
}

// The argument after one of these is neither an option nor an input.
bool TakesValue(std::string_view option) {
  return StartsWith(option, "-Xarch_") ||
         StartsWith(option, "-Xoffload-linker") ||
         StartsWith(option, "-Xopenmp-target") || IsOneOf(option, {
      "-o", "-x", "-A", "-B", "-D", "-F", "-G", "-I", "-L", "-T", "-U", "-b",
      "-e", "-l", "-u", "-z", "-MF", "-MJ", "-MQ", "-MT",
      "-Xanalyzer", "-Xassembler", "-Xclang", "-Xclangas", "-Xcuda-fatbinary",
      "-Xcuda-ptxas", "-Xlinker", "-Xpreprocessor",
      "-arch", "-ccc-gcc-name", "-ccc-install-dir", "-cxx-isystem",
      "-dependency-dot", "-dependency-file", "-dumpdir",
      "-fdebug-compilation-dir", "-fmodules-user-build-path",
      "-gen-cdb-fragment-path", "-idirafter", "-iframework", "-imacros",
      "-imultilib", "-include", "-include-pch", "-iprefix", "-iquote",
      "-isysroot", "-isystem", "-isystem-after", "-ivfsoverlay", "-iwithprefix",
      "-iwithprefixbefore", "-iwithsysroot", "-meabi", "-mllvm", "-mmlir",
      "-module-dependency-dir", "-mthread-model", "-resource-dir", "-rpath",
      "-serialize-diagnostics", "-stdlib++-isystem", "-target", "-vfsoverlay",
      "-working-directory",
      "--analyzer-output", "--config", "--define-macro", "--for-linker",
      "--force-link", "--imacros", "--include", "--include-directory",
      "--language", "--library-directory", "--output", "--param", "--prefix",
      "--rtlib", "--serialize-diagnostics", "--std", "--stdlib", "--sysroot",
      "--undefine-macro"});
}
// clang-format on

// As in clang, a library or a linker argument alone is reason enough to link.
bool IsLinkerInput(std::string_view option) {
  return StartsWith(option, "-l") || StartsWith(option, "-Wl,") ||
         StartsWith(option, "--for-linker") ||
         IsOneOf(option, {"-Xlinker", "-z", "-rpath"});
}

// Takes the words of a command line one by one, wherever they were written.
class Reader {
 public:
  explicit Reader(CommandLine &line) : line_(line) {}

  // Returns what the real compiler gets in place of `word`.
  std::optional<std::string> Read(const std::string &word) {
    if (!awaits_value_.empty()) {
      ReadValue(std::exchange(awaits_value_, ""), word);
    } else if (line_.ends_in_files || word == "-" || !StartsWith(word, "-")) {
      ReadFile(word);
    } else {
      ReadOption(word);
      return line_.sanitizers.Read(word);
    }
    return word;
  }

 private:
  void ReadFile(std::string_view name) {
    if (name.empty())
      return;
    const std::string_view suffix =
        name.substr(std::min(name.rfind('.'), name.size()));
    const bool header =
        file_type_ == "none"
            ? IsOneOf(suffix, {".h", ".H", ".hh", ".hpp", ".hxx"})
            : file_type_.find("-header") != std::string::npos;
    if (suffix == ".a")
      line_.archives.emplace_back(name);
    line_.has_input = true;
    line_.has_linker_input |= !header;
  }

  void ReadValue(std::string_view option, std::string_view value) {
    if (IsOneOf(option, {"-x", "--language", "--language="}))
      file_type_ = value;
    else if (IsOneOf(option, {"-target", "--target="}))
      line_.target = value;
    else if (option == "--driver-mode=")
      line_.language = value == "g++" ? Language::kCxx : Language::kC;
    else if (option == "-Xclang")
      line_.tokens.Read(value);
    else if (IsOneOf(option, {"-l", "-L"}) && !value.empty())
      (option == "-l" ? line_.libraries : line_.library_folders)
          .emplace_back(value);
  }

  void ReadOption(std::string_view option) {
    if (TakesValue(option))
      awaits_value_ = option;
    for (const std::string_view joined :
         {"-x", "-l", "-L", "--language=", "--target=", "--driver-mode="}) {
      if (StartsWith(option, joined))
        ReadValue(joined, option.substr(joined.size()));
    }
    if (IsOneOf(option, {"-m16", "-m32", "-mx32", "-m64"}))
      line_.word_size = option;
    if (IsLinkerInput(option))
      line_.has_input = line_.has_linker_input = true;
    line_.ends_in_files = option == "--";
    line_.skips_final_link |= SkipsFinalLink(option);
    line_.shared_library |= IsOneOf(option, {"-shared", "--shared"});
    line_.static_executable |=
        IsOneOf(option, {"-static", "--static", "-static-pie"});
    line_.default_libraries &= !IsOneOf(
        option, {"-nostdlib", "-nodefaultlibs", "--no-standard-libraries"});
    line_.tokens.Read(option);
    ReadRuntimeOption(option);
  }

  // Of each pair, the last one wins.
  void ReadRuntimeOption(std::string_view option) {
    const auto pair = [option](auto &setting, const char *on, const char *off) {
      if (option == on || option == off)
        setting = option == on;
    };
    pair(line_.shared_runtime, "-shared-libsan", "-static-libsan");
    pair(line_.shared_runtime, "-shared-libasan", "-static-libasan");
    pair(line_.add_run_path, "-frtlib-add-rpath", "-fno-rtlib-add-rpath");
    pair(line_.link_runtime, "-fsanitize-link-runtime",
         "-fno-sanitize-link-runtime");
    pair(line_.link_cxx_runtime, "-fsanitize-link-c++-runtime",
         "-fno-sanitize-link-c++-runtime");
  }

  CommandLine &line_;
  std::string awaits_value_;
  std::string file_type_ = "none";
};

}  // namespace

CommandLine ParseCommandLine(const Arguments &arguments, Language language,
                             const std::string &target) {
  CommandLine line;
  line.language = language;
  line.target = target;
  Reader reader(line);
  for (const std::string &argument : arguments) {
    const Expansion expansion = Expand(argument);
    Arguments kept;
    for (const std::string &word : expansion.words) {
      if (auto replacement = reader.Read(word))
        kept.push_back(std::move(*replacement));
    }
    // A response file in which we changed nothing reaches the compiler as it
    // is.
    if (kept == expansion.words && !expansion.consumed)
      line.arguments.push_back(argument);
    else
      Append(line.arguments, FitForExec(kept));
  }
  return line;
}

}  // namespace __hardened
