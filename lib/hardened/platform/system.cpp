// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "platform/system.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/syscall.h>

#include "sanitizer_common/sanitizer_file.h"

namespace __hardened {

#if defined(__i386__)

// sanitizer_common has no code for this, and calls libc's syscall(), which sets
// errno. report/hooks.h sends it here.
extern "C" HARDENED_HIDDEN long hardened_system_call(long number, ...);
// clang-format off
#define HARDENED_PUSH(name) \
  "push %" name "\n.cfi_adjust_cfa_offset 4\n.cfi_rel_offset %" name ", 0\n"
#define HARDENED_POP(name) \
  "pop %" name "\n.cfi_adjust_cfa_offset -4\n.cfi_restore %" name "\n"
asm(".pushsection .text\n"
    ".globl hardened_system_call\n"
    ".hidden hardened_system_call\n"
    ".type hardened_system_call, @function\n"
    "hardened_system_call:\n"
    ".cfi_startproc\n"
    HARDENED_PUSH("ebx") HARDENED_PUSH("esi")
    HARDENED_PUSH("edi") HARDENED_PUSH("ebp")
    "mov 20(%esp), %eax\n" "mov 24(%esp), %ebx\n" "mov 28(%esp), %ecx\n"
    "mov 32(%esp), %edx\n" "mov 36(%esp), %esi\n" "mov 40(%esp), %edi\n"
    "mov 44(%esp), %ebp\n"
    "int $0x80\n"
    HARDENED_POP("ebp") HARDENED_POP("edi")
    HARDENED_POP("esi") HARDENED_POP("ebx")
    "ret\n"
    ".cfi_endproc\n"
    ".size hardened_system_call, . - hardened_system_call\n"
    ".popsection");
// clang-format on

sptr SystemCall(uptr number, uptr a, uptr b, uptr c, uptr d, uptr e, uptr f) {
  return hardened_system_call(static_cast<long>(number), a, b, c, d, e, f);
}

#else

namespace raw {
#if defined(__x86_64__)
#include "sanitizer_common/sanitizer_syscall_linux_x86_64.inc"
#else
#include "sanitizer_common/sanitizer_syscall_linux_aarch64.inc"
#endif
}  // namespace raw

sptr SystemCall(uptr number, uptr a, uptr b, uptr c, uptr d, uptr e, uptr f) {
  using namespace raw;  // NOLINT(google-build-using-namespace)
  return static_cast<sptr>(internal_syscall(number, a, b, c, d, e, f));
}

#endif

HARDENED_FROZEN static bool only_needed_calls;

void ForbidOptionalCalls() { only_needed_calls = true; }
bool MayMakeOptionalCalls() { return !only_needed_calls; }

int SleepOn(const Atomic<u32> *word, u32 value, u32 timeout_ms) {
  const long timeout[] = {static_cast<long>(timeout_ms / 1000),
                          static_cast<long>(timeout_ms % 1000 * 1000000)};
  return static_cast<int>(-SystemCall(SYS_futex, AddressOf(word),
                                      FUTEX_WAIT_PRIVATE, value,
                                      timeout_ms ? AddressOf(&timeout) : 0));
}

void WakeSleepers(Atomic<u32> *word, u32 count) {
  FutexWake(reinterpret_cast<atomic_uint32_t *>(word), count);
}

bool IsReadableWord(uptr address) {
  constexpr u32 kUnlikelyValue = 0x9e3779b9;
  return SleepOn(At<Atomic<u32>>(address), kUnlikelyValue, 1) != EFAULT;
}

sptr ReadFile(const char *path, char *buffer, uptr capacity,
              struct stat *status) {
  error_t error = 0;
  const uptr opened = internal_open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
  if (internal_iserror(opened, &error))
    return -error;
  const auto fd = static_cast<fd_t>(opened);
  uptr length = 0,
       part = !status || !internal_iserror(internal_fstat(fd, status), &error);
  while (part && length < capacity &&
         ReadFromFile(fd, buffer + length, capacity - length, &part, &error))
    length += part;
  CloseFile(fd);
  return error ? -error : static_cast<sptr>(length);
}

bool IsInRootsFolder(const char *path) {
  char folder[kMaxPath];
  if (path[0] != '/' || internal_strlcpy(folder, path, kMaxPath) >= kMaxPath)
    return false;
  internal_strrchr(folder, '/')[1] = '\0';
  struct stat status = {};
  return internal_stat(folder, &status) == 0 && OnlyRootCanWrite(status);
}

bool ReadNumber(const char *path, uptr field, uptr *number) {
  char text[128];
  const sptr length = ReadFile(path, text, sizeof(text) - 1);
  if (length <= 0)
    return false;
  text[length] = '\0';
  const char *next = text;
  for (uptr i = 0; i <= field; ++i) {
    const char *start = next;
    *number = internal_simple_strtoll(start, &next, 10);
    if (next == start)
      return false;
  }
  return true;
}

uptr ResourceLimit(int resource) {
  u64 limit[] = {~u64{0}, ~u64{0}};
  SystemCall(SYS_prlimit64, 0, resource, 0, AddressOf(&limit));
  return Saturate(limit[0]);
}

uptr UsableCpus() {
  uptr mask[512 / sizeof(uptr)];
  const sptr size =
      SystemCall(SYS_sched_getaffinity, 0, sizeof(mask), AddressOf(mask));
  uptr count = 0;
  // NOLINTBEGIN(clang-analyzer-core.CallAndMessage): the kernel has filled it.
  for (sptr i = 0; i < size / static_cast<sptr>(sizeof(uptr)); ++i)
    count += __builtin_popcountl(mask[i]);
  // NOLINTEND(clang-analyzer-core.CallAndMessage)
  return Max<uptr>(count, 1);
}

const char *DescribeError(int error) {
  static constexpr struct {
    int error;
    char text[28];
  } kErrors[] = {{EPERM, "operation not permitted"},
                 {ENOENT, "no such file or directory"},
                 {ENOMEM, "out of memory"},
                 {EACCES, "permission denied"},
                 {ENOTDIR, "not a directory"},
                 {EISDIR, "is a directory"},
                 {EINVAL, "invalid argument"},
                 {EMFILE, "too many open files"},
                 {EROFS, "read-only file system"},
                 {ENAMETOOLONG, "name too long"},
                 {ENOSYS, "function not implemented"},
                 {ENOSPC, "no space left on device"},
                 {EDQUOT, "disk quota exceeded"},
                 {ELOOP, "symbolic link"}};
  for (const auto &known : kErrors) {
    if (known.error == error)
      return known.text;
  }
  return "system error";
}

u64 IdentifyFile(fd_t fd) {
  struct stat status = {};
  return internal_fstat(fd, &status)
             ? 0
             : (status.st_dev << 32 ^ status.st_dev >> 32 ^ status.st_ino) |
                   u64{1} << 63;
}

}  // namespace __hardened

#if defined(__i386__)
bool __sanitizer::internal_iserror(uptr result, int *error) {
  const bool is_error = __hardened::IsError(static_cast<sptr>(result));
  if (is_error && error)
    *error = static_cast<int>(-result);
  return is_error;
}
#endif
