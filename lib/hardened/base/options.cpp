// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "base/options.h"

#include "base/libc.h"
#include "base/option_parser.h"
#include "base/termination.h"

namespace __hardened {

HARDENED_FROZEN Options current_options;

void InitOptions(const OptionSources &sources) {
  Options parsed;
  parsed.dealloc_type_mismatch = sources.built_with_flag;
  {
    Log log(kStderrFd);
    OptionParser parser(&parsed, &log);
    if (!parser.Parse(sources.build_defaults, "HARDENED_DEFAULT_OPTIONS") ||
        !parser.Parse(sources.program_defaults, "__hardened_default_options") ||
        !parser.Parse(SecureGetEnv("HARDENED_OPTIONS"), "HARDENED_OPTIONS")) {
      log.Flush();
      Exit(1);
    }
    parser.Finish();
    if (parsed.help)
      PrintOptions(parsed, &log);
  }
  internal_memcpy(&current_options, &parsed, sizeof(parsed));
}

}  // namespace __hardened
