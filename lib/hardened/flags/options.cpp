// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "flags/options.h"

#include <sys/stat.h>

#include "flags/option_parser.h"
#include "platform/libc.h"
#include "platform/system.h"
#include "sanitizer_common/sanitizer_flags.h"

namespace __hardened {

HARDENED_FROZEN Options current_options;

void ResetCommonState() {
  SanitizerToolName = "HardenedHeap";
  SetPrintfAndReportCallback(nullptr);
  CommonFlags flags = {};
  flags.log_exe_name = options().log_exe_name;
  flags.print_summary = options().print_summary;
  OverrideCommonFlags(flags);
}

constexpr char kSystemFolder[] = "/etc/hardened-heap/";

static bool Exists(const char *path, u32 type) {
  struct stat status;
  return internal_stat(path, &status) == 0 && (status.st_mode & S_IFMT) == type;
}

// With the package installed, every process comes this way, and most find no
// file.
struct SystemFiles {
  char usual[40], own[kMaxPath], given[kMaxPath];

  // Returns whether there is any.
  bool Find() {
    usual[0] = own[0] = given[0] = '\0';
    if (!Exists(kSystemFolder, S_IFDIR))
      return false;
    // A program that was started through a link, or as a script, has two names.
    const char *own_name = FindExecutable(given) ? StripModuleName(given) : "";
    const bool has_two =
        !IsPrivileged() && internal_strcmp(own_name, GetProcessName()) != 0;
    Try("default", usual, sizeof(usual));
    Try(own_name, own, kMaxPath);
    Try(has_two ? GetProcessName() : "", given, kMaxPath);
    return usual[0] || own[0] || given[0];
  }

  static void Try(const char *name, char *path, uptr size) {
    internal_strlcpy(path, kSystemFolder, size);
    internal_strlcat(path, name, size);
    internal_strlcat(path, ".conf", size);
    if (!name[0] || !Exists(path, S_IFREG))
      path[0] = '\0';
  }
};

HARDENED_COLD static void ParseOptions(const OptionSources &sources,
                                       const char *environment,
                                       const SystemFiles &files) {
  OptionParser parser(&current_options);
  const auto parse = [&parser](const char *text, const char *source) {
    if (!parser.Parse(text, source))
      internal__exit(1);
  };
  // A mistake in a file in /etc must not stop every program, including the
  // editor that would mend it.
  const auto parse_file = [&parser](const char *path) {
    if (path[0] && !parser.ParseFile(path, kSystemFolder))
      Report("WARNING: HardenedHeap: going on without the rest of %s\n", path);
  };
  // Set log_format early: the parser may warn before it reaches that option.
  if (environment && internal_strstr(environment, "log_format=json"))
    current_options.log_format = kJsonLog;
  parse(sources.build_defaults, "HARDENED_DEFAULT_OPTIONS");
  parse_file(files.usual);
  parse(sources.program_defaults, "__hardened_default_options");
  parse_file(files.own);
  parse_file(files.given);
  parse(environment, "HARDENED_OPTIONS");
  parser.Finish();
  ResetCommonState();
  if (options().help)
    parser.PrintHelp();
}

HARDENED_COLD void InitOptions(const OptionSources &sources) {
  current_options.dealloc_type_mismatch = sources.built_with_flag;
  // Most processes have no options, and need not page the parser in.
  const char *environment = SecureGetEnv("HARDENED_OPTIONS");
  SystemFiles files;
  if (files.Find() || environment || sources.program_defaults ||
      (sources.build_defaults && *sources.build_defaults))
    ParseOptions(sources, environment, files);
}

}  // namespace __hardened
