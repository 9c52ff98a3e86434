// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "report/log.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/un.h>

#include "flags/options.h"
#include "platform/libc.h"
#include "platform/mapping.h"
#include "platform/residency.h"
#include "platform/symbol_table.h"
#include "platform/system.h"
#include "report/standard_error.h"

// Null unless libc is part of the same link. Under another name, by an asm
// label, GCC would not mark it hidden.
extern "C" HARDENED_HIDDEN __attribute__((weak)) const void *__abort_msg;

namespace __hardened {

static HARDENED_THREAD_LOCAL ScopedLog *current_log;

constexpr uptr kLongestObject = 64 * kKiB;
static char report_buffer[kLongestObject];

// glibc's struct abort_msg_s, where tools for core dumps look.
static struct {
  u32 size;
  char text[16 * kKiB];
} kept_report;
static uptr kept_length;
HARDENED_FROZEN static const void **abort_message;

// Returns 0, or minus the error number of the first folder that it could not
// make.
static sptr MakeParentFolders(char *path) {
  sptr error = 0;
  for (char *next = path + 1; *next; ++next) {
    if (*next != '/')
      continue;
    *next = '\0';
    const sptr result =
        SystemCall(SYS_mkdirat, AT_FDCWD, AddressOf(path), 0755);
    error = error || result == -EEXIST ? error : result;
    *next = '/';
  }
  return error;
}

// Whether the path is one of the usual names of standard output or error.
static bool NamesStream(const char *path, const char *name, fd_t fd) {
  const char number[] = {static_cast<char>('0' + fd), '\0'};
  const auto is = [path](const char *folder, const char *file) {
    const uptr length = internal_strlen(folder);
    return !internal_strncmp(path, folder, length) &&
           !internal_strcmp(path + length, file);
  };
  return is("", name) || is("/dev/", name) || is("/dev/fd/", number) ||
         is("/proc/self/fd/", number);
}

// Returns a descriptor, or minus the error number.
static sptr OpenLog(const char *pattern) {
  char path[kMaxPath];
  if (!ExpandPath(pattern, path))
    return -ENAMETOOLONG;
  if (!internal_strncmp(path, "/dev/", 5) && !internal_strchr(path + 5, '/')) {
    const auto device = static_cast<sptr>(internal_open(
        path, O_WRONLY | O_APPEND | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY));
    if (device != -ENOENT && device != -EISDIR)
      return device;
  }
  char name[kMaxPath];
  const uptr length = internal_strlen(path), room = kMaxPath - length;
  if (!ExpandPath(length && path[length - 1] == '/' ? "%b.%p"
                  : options().log_exe_name          ? ".%b.%p"
                                                    : ".%p",
                  name) ||
      uptr(internal_snprintf(path + length, room, "%s%s", name,
                             options().log_suffix)) >= room)
    return -ENAMETOOLONG;
  const auto open = [&path] {
    return static_cast<sptr>(internal_open(
        path,
        O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW | O_LARGEFILE,
        0660));
  };
  const sptr fd = open();
  if (fd != -ENOENT)
    return fd;
  const sptr error = MakeParentFolders(path), second = open();
  return second == -ENOENT && error ? error : second;
}

// Sends a datagram for each line. libc's syslog() allocates and takes locks.
static void SendToSyslog(char *text) {
  const sptr socket =
      SystemCall(SYS_socket, AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC);
  if (socket < 0)
    return;
  // A logger that has stalled must not keep a corrupt process alive.
  timeval patience = {1, 0};
  SystemCall(SYS_setsockopt, socket, SOL_SOCKET, SO_SNDTIMEO,
             AddressOf(&patience), sizeof(patience));
  sockaddr_un address = {AF_UNIX, "/dev/log"};
  char tag[64];  // 14 is LOG_USER | LOG_INFO, as in every sanitizer.
  internal_snprintf(tag, sizeof(tag), "<14>%.*s[%d]: ", 32, GetProcessName(),
                    ProcessId());
  RemoveANSIEscapeSequencesFromString(text);
  for (char *end; *text; text = end + (*end != '\0')) {
    end = internal_strchrnul(text, '\n');
    iovec parts[] = {{tag, internal_strlen(tag)}, {text, uptr(end - text)}};
    msghdr message = {};
    message.msg_name = &address;
    message.msg_namelen = sizeof(address);
    message.msg_iov = parts;
    message.msg_iovlen = ARRAY_SIZE(parts);
    if (SystemCall(SYS_sendmsg, socket, AddressOf(&message), MSG_NOSIGNAL) < 0)
      break;
  }
  internal_close(static_cast<fd_t>(socket));
}

HARDENED_COLD void InitLog() {
  // The symbol is private to glibc, so no dynamic link may depend on it.
  uptr address = AddressOf(&__abort_msg);
  FindNextDefinitions("__abort_msg\0", &address);
  abort_message = At<const void *>(address);
  NoteStandardError();
}

ScopedLog::ScopedLog(fd_t fd)
    : outer_(current_log),
      fd_(fd),
      json_([](char letter,
               void *log) { static_cast<ScopedLog *>(log)->Put(letter); },
            this),
      buffer_(own_buffer_),
      capacity_(sizeof(own_buffer_)) {
  current_log = this;
  ResetCommonState();
}

ScopedLog::ScopedLog(Purpose purpose) : ScopedLog(kStderrFd) {
  is_report_ = purpose == kReport;
  if (is_report_ && abort_message) {
    kept_report.size = sizeof(kept_report);
    *abort_message = &kept_report;
  }
  Open();
  // An object should reach the log in one piece.
  if (options().log_format != kJsonLog)
    return;
  const uptr memory = is_report_ ? AddressOf(report_buffer)
                                 : Map(0, kLongestObject, Access::kReadWrite,
                                       Accounting::kPooled);
  if (memory) {
    buffer_ = At<char>(memory);
    capacity_ = kLongestObject;
  }
}

// The file is opened for each use: programs close descriptors that they do not
// know, and reuse the numbers.
void ScopedLog::Open() {
  const char *pattern = options().log_path;
  if (!pattern[0] || NamesStream(pattern, "stderr", kStderrFd))
    return;
  const bool is_file = !NamesStream(pattern, "stdout", kStdoutFd);
  const bool needs_shell = pattern[0] == '~';
  const sptr fd = needs_shell ? -EINVAL
                  : is_file   ? OpenLog(pattern)
                              : kStdoutFd;
  if (fd >= 0) {
    fd_ = static_cast<fd_t>(fd);
    owns_fd_ = is_file;
    return;
  }
  const ScopedLog warning(kStderrFd);
  Headline("WARNING");
  Printf("cannot write to log_path '%s': %s\n", pattern,
         needs_shell ? "only a shell expands ~, so this goes to standard error"
                     : DescribeError(static_cast<int>(-fd)));
}

ScopedLog::~ScopedLog() {
  End();
  if (owns_fd_)
    internal_close(fd_);
  if (buffer_ != own_buffer_ && !is_report_)
    Unmap(AddressOf(buffer_), kLongestObject);
  current_log = outer_;
}

ScopedLog *ScopedLog::Current() { return current_log; }

Json *ScopedLog::json(const char *severity) {
  if (options().log_format != kJsonLog)
    return nullptr;
  if (!has_object_) {
    has_object_ = true;
    json_.Open(nullptr, '{');
    json_.String("severity", severity);
    json_.Number("pid", ProcessId());
    json_.String("program", GetProcessName());
  }
  return &json_;
}

void ScopedLog::Put(char letter) {
  if (length_ + 1 == capacity_)
    Write();
  buffer_[length_++] = letter;
  if (is_report_ && kept_length + 1 < sizeof(kept_report.text))
    kept_report.text[kept_length++] = letter;
}

void ScopedLog::Append(const char *text) {
  if (Json *object = json())
    return object->AddToMessage(text);
  if (length_ + internal_strlen(text) >= capacity_)
    Write();
  for (; *text; ++text)
    Put(*text);
}

static bool WriteAll(fd_t fd, const char *text, uptr length) {
  for (sptr result; length; text += result, length -= result) {
    result = static_cast<sptr>(internal_write(fd, text, length));
    if (result <= 0)
      return false;
  }
  return true;
}

void ScopedLog::Write() {
  if (!length_)
    return;
  // A full disk does not lose the text.
  const bool is_written =
      ((fd_ != kStderrFd || owns_fd_) && WriteAll(fd_, buffer_, length_)) ||
      (HasStandardError() && WriteAll(kStderrFd, buffer_, length_));
  buffer_[length_] = '\0';
  if (options().log_to_syslog ? MayMakeOptionalCalls()
                              : is_report_ && !is_written && !MayBeConfined())
    SendToSyslog(buffer_);
  length_ = 0;
}

void ScopedLog::Flush() {
  if (!has_object_)
    Write();
}

void ScopedLog::End() {
  if (has_object_) {
    json_.Close('}');
    Put('\n');
    has_object_ = false;
  }
  Write();
}

bool ScopedLog::WantsColor() const {
  char settings[64];
  return options().log_format != kJsonLog &&
         (options().color == kAlwaysColor ||
          (options().color == kColorOnTerminal && !owns_fd_ &&
           MayMakeOptionalCalls() &&
           SystemCall(SYS_ioctl, fd_, TCGETS, AddressOf(settings)) == 0));
}

void WriteStrayText(const char *text) {
  if (options().log_format != kJsonLog) {
    internal_write(kStderrFd, text, internal_strlen(text));
    return;
  }
  // There is only one thread so far.
  static char line[kMaxPath];
  internal_strlcat(line, text, sizeof(line));
  if (!text[0] || text[internal_strlen(text) - 1] != '\n')
    return;
  constexpr char kName[] = ": HardenedHeap: ";
  const char *name = internal_strstr(line, kName);
  ScopedLog log(kStderrFd);
  log.json(!name                               ? "info"
           : internal_strstr(line, "=ERROR: ") ? "error"
                                               : "warning");
  log.Append(name ? name + sizeof(kName) - 1 : line);
  line[0] = '\0';
}

void Headline(const char *severity) {
  if (ScopedLog::Current()->json(*severity == 'E'   ? "error"
                                 : *severity == 'W' ? "warning"
                                                    : "info"))
    return;
  // Report asks the kernel for the process id.
  if (MayMakeOptionalCalls())
    Report("%s: %s: ", severity, SanitizerToolName);
  else
    Printf("%s%s==%d==%s: %s: ", options().log_exe_name ? "==" : "",
           options().log_exe_name ? GetProcessName() : "", ProcessId(),
           severity, SanitizerToolName);
}

}  // namespace __hardened
