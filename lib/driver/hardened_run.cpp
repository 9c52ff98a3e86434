// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// hardened-run: starts an unmodified program with the shared runtime preloaded.
// The loader carries on without a library that it cannot find, so whatever
// would lead to that is an error here.

#include <cstdio>

#include "installation.h"
#include "process.h"
#include "status.h"

namespace __hardened {
namespace {

constexpr char kHelp[] = R"(usage: hardened-run [--] PROGRAM [ARGUMENT...]
       hardened-run --status PID

Runs PROGRAM, and the programs that it starts, on HardenedHeap.
The runtime goes first in LD_PRELOAD; what is there already stays.
Static and set-id programs ignore LD_PRELOAD and keep their own heap:
build those with -fsanitize=hardened-heap. They get a warning, as do
32-bit programs unless the runtime for them is installed too.

  --status PID  say whether the heap serves that process, and with which
                defences; exit with 0 if so, 1 if not, and 2 if it cannot tell
  --help        print this text
  --version     print the version

HARDENED_OPTIONS holds the heap's options; HARDENED_OPTIONS=help=1 lists them.

The exit status is PROGRAM's, or 125 if hardened-run fails, 126 if PROGRAM
cannot be run, and 127 if it is not found.
)";

// An empty entry in a search path would stand for the current directory.
std::string JoinLists(const std::string &first, const std::string &second) {
  return first + (first.empty() || second.empty() ? "" : ":") + second;
}

void Preload(const std::filesystem::path &runtime) {
  std::string entry = runtime;
  RequireLoadable(entry, "preload");
  const std::string second = SecondRuntimeDirectory();
  // The loader splits LD_PRELOAD at spaces too. So such a folder goes into
  // LD_LIBRARY_PATH, which allows spaces but is split at semicolons.
  if (entry.find(' ') != std::string::npos) {
    RejectInPath(entry, ";", "preload");
    SetVariable("LD_LIBRARY_PATH",
                JoinLists(GetVariable("LD_LIBRARY_PATH"),
                          JoinLists(runtime.parent_path(), second)));
    entry = runtime.filename();
  } else if (!second.empty()) {
    // The loader expands $PLATFORM, so 32-bit and 64-bit processes each get
    // their own runtime.
    entry = OtherTargetsDirectory() / "preload/$PLATFORM" / kSharedRuntime;
  }
  SetVariable("LD_PRELOAD", JoinLists(entry, GetVariable("LD_PRELOAD")));
}

int Print(const char *text) {
  if (std::fputs(text, stdout) == EOF || std::fflush(stdout) == EOF)
    Fail("cannot write to standard output");
  return 0;
}

int PrintStatus(const Arguments &pids) {
  if (pids.size() != 1)
    Fail("--status takes one process id; try --help",
         static_cast<Failure>(Status::kUnknown));
  const Status status = StatusOfProcess(pids[0]);
  Print((pids[0] + ": " + status.text + "\n").c_str());
  return status.answer;
}

int Run(const Arguments &arguments) {
  auto program = arguments.begin();
  if (program != arguments.end() && program->rfind('-', 0) == 0) {
    const std::string &option = *program++;
    if (option == "--help")
      return Print(kHelp);
    if (option == "--status")
      return PrintStatus(Arguments(program, arguments.end()));
    if (option == "--version")
      return Print("hardened-run (HardenedHeap) " HARDENED_VERSION "\n");
    if (option != "--")
      Fail("unknown option '" + option + "'; try --help");
  }
  if (program == arguments.end())
    Fail("no program to run; try --help");
  Preload(RuntimeFile(LibraryDirectory(), kSharedRuntime));
  if (const std::string why = WhyPreloadFails(*program); !why.empty())
    std::fprintf(stderr, "%s: warning: %s\n", CommandName().c_str(),
                 why.c_str());
  Execute(*program, Arguments(program + 1, arguments.end()));
}

}  // namespace
}  // namespace __hardened

int main(int argc, char **argv) {
  return __hardened::Run(__hardened::ArgumentsOfMain(argc, argv));
}
