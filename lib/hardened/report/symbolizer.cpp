// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "report/symbolizer.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "flags/options.h"
#include "platform/libc.h"
#include "platform/residency.h"
#include "platform/system.h"

namespace __hardened {

// Only the one thread that reports uses it. It is too large for a small stack.
static Symbolizer the_symbolizer;

static bool IsExecutable(const char *path) {
  return SystemCall(SYS_faccessat, AT_FDCWD, AddressOf(path), X_OK) == 0;
}

bool Symbolizer::TryTool(const char *folder, uptr length, const char *name) {
  // The working directory may be anyone's.
  return folder[0] == '/' &&
         uptr(internal_snprintf(tool_, kMaxPath, "%.*s/%s",
                                static_cast<int>(length), folder, name)) <
             kMaxPath &&
         IsExecutable(tool_);
}

bool Symbolizer::FindTool() {
  if (options().external_symbolizer_path[0])
    return ExpandPath(options().external_symbolizer_path, tool_) &&
           IsExecutable(tool_);
  const char *search = SecureGetEnv("PATH");
  const auto find = [&](const char *name) {
    for (const char *next = search ? search : "/usr/local/bin:/usr/bin:/bin";
         ;) {
      const char *end = internal_strchrnul(next, ':');
      if (TryTool(next, end - next, name))
        return true;
      if (!*end)
        return false;
      next = end + 1;
    }
  };
  if (find("llvm-symbolizer"))
    return true;
  constexpr int kNewest = 40, kOldest = 11;
  for (int version = kNewest; version >= kOldest; --version) {
    char name[32];
    internal_snprintf(name, sizeof(name), "llvm-symbolizer-%d", version);
    if (find(name))
      return true;
  }
  return find("addr2line");
}

Symbolizer *Symbolizer::ForReport() {
  static bool tried, found;
  if (!options().symbolize || !MayMakeOptionalCalls())
    return nullptr;
  if (!tried) {
    tried = true;
    found = the_symbolizer.FindTool();
    if (!found && options().external_symbolizer_path[0])
      Printf("No symbols: cannot run external_symbolizer_path '%s'.\n",
             options().external_symbolizer_path);
    else if (!found)
      Printf("No symbols: neither llvm-symbolizer nor addr2line is on PATH.\n");
  }
  return found ? &the_symbolizer : nullptr;
}

bool Symbolizer::Open() {
  return options().symbolize && !MayBeConfined() && FindTool();
}

void Symbolizer::Close() {
  for (const Process &process : processes_) {
    if (process.module && process.socket >= 0)
      internal_close(process.socket);
    if (process.id > 0) {
      SystemCall(SYS_kill, process.id, SIGKILL);
      internal_waitpid(process.id, nullptr, 0);
    }
  }
}

void Symbolizer::Start(Process *process) const {
  const char *module = process->module;
  int ends[2];
  if (SystemCall(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0,
                 AddressOf(ends)) < 0)
    return;
  // Both tools take these, and with the last they answer alike.
  const bool is_llvm = internal_strstr(StripModuleName(tool_), "symbolizer");
  const char *const arguments[] = {
      tool_,  "-a", "-f",   "-i",
      "-C",   "-e", module, is_llvm ? "--output-style=GNU" : nullptr,
      nullptr};
  char *const environment[] = {nullptr};
  // A raw clone runs no fork handler.
  process->id = internal_fork();
  if (process->id == 0) {
    const auto socket =
        static_cast<fd_t>(SystemCall(SYS_fcntl, ends[1], F_DUPFD_CLOEXEC, 3));
    internal_dup2(socket, kStdinFd);
    internal_dup2(socket, kStdoutFd);
    internal_close(kStderrFd);
    internal_open("/dev/null", O_WRONLY);
    internal_execve(tool_, const_cast<char **>(arguments), environment);
    internal__exit(1);
  }
  internal_close(ends[1]);
  process->socket = ends[0];  // It reads as ended if there is no child.
}

bool Symbolizer::ReadLine(char (&line)[kMaxPath]) {
  constexpr int kPatienceSeconds = 10;
  for (uptr length = 0; asked_->socket >= 0;) {
    pollfd readable = {asked_->socket, POLLIN, 0};
    timespec timeout = {kPatienceSeconds, 0};
    char letter = 0;
    sptr result =
        SystemCall(SYS_ppoll, AddressOf(&readable), 1, AddressOf(&timeout));
    if (result == 0)
      tool_[0] = '\0';  // It would hang for the other modules too.
    if (result > 0)
      result = static_cast<sptr>(internal_read(asked_->socket, &letter, 1));
    if (result <= 0 && result != -EINTR) {
      internal_close(asked_->socket);
      asked_->socket = -1;
    }
    if (letter == '\n') {
      line[length] = '\0';
      return true;
    }
    if (letter && length + 1 < kMaxPath)
      line[length++] = letter;
  }
  return false;
}

void Symbolizer::Ask(const AddressInfo &frame) {
  const char *module = frame.module;
  asked_ = nullptr;
  for (Process &process : processes_) {
    if (!process.module && tool_[0]) {
      process = {module, -1, 0};
      Start(&process);
    }
    if (process.module == module) {
      asked_ = &process;
      break;
    }
  }
  if (!asked_ || asked_->socket < 0)
    return;
  // The tools echo each address, so a second one marks the end of the answer.
  char question[48];
  const int length = internal_snprintf(
      question, sizeof(question), "0x%zx\n0x%zx\n", frame.module_offset,
      kUnlimited >> (kWordBits - kAddressBits));
  SystemCall(SYS_sendto, asked_->socket, AddressOf(question), length,
             MSG_NOSIGNAL);
  ReadLine(function_);
}

bool Symbolizer::Next(AddressInfo *frame) {
  if (!asked_ || !ReadLine(function_) || !ReadLine(line_))
    return false;
  if (internal_strncmp(function_, "0x", 2) == 0) {
    ReadLine(line_);
    return false;
  }
  if (char *note = internal_strstr(line_, " (discriminator "))
    *note = '\0';
  char *colon = internal_strrchr(line_, ':');
  frame->function = function_[0] == '?' ? nullptr : function_;
  frame->line = colon ? static_cast<int>(internal_atoll(colon + 1)) : 0;
  frame->file = frame->line > 0 ? line_ : nullptr;
  if (colon)
    *colon = '\0';
  return true;
}

}  // namespace __hardened
