// What a correct program could notice of the checks, and must not. Each
// scenario also passes on glibc's heap. A block of 131088 bytes ends at its
// guard.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %t.plain
// RUN: %sweep
// RUN: %clang_hardened -static %t.o -o %t.flag
// RUN: %sweep --only flag

#include <linux/seccomp.h>
#include <netinet/in.h>
#include <printf.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <wchar.h>

#include "extensions.h"
#include "syscalls.h"

// NOLINTBEGIN(clang-analyzer-security.insecureAPI.strcpy)

static char data[MIB];
static int ends[2];

static void Connect(int type) {
  memset(data, 'd', sizeof(data));
  EXPECT(socketpair(AF_UNIX, type, 0, ends) == 0);
}

static void Send(size_t size) {
  EXPECT(write(ends[1], data, size) == (ssize_t)size);
}

static void Fit(size_t size) {
  Connect(SOCK_STREAM);
  char *block = Allocate(size);
  Send(size);
  EXPECT(read(ends[0], block, MIB) == (ssize_t)size);
  EXPECT(IsFilled(block, size, 'd'));
  EXPECT(snprintf(block, MIB, "%.*s", (int)size - 1, data) == (int)size - 1);
  FILE *file = fmemopen(data, size, "r");
  EXPECT(fread(block, 1, MIB, file) == size && feof(file));
  EXPECT(fseek(file, 1, SEEK_SET) == 0 && fgets(block, MIB, file) == block);
  EXPECT(strlen(block) == size - 1 && fclose(file) == 0);
  free(block);
}

static void Datagrams(size_t size) {
  Connect(SOCK_DGRAM);
  char *block = Allocate(size);
  Send(size);
  Send(0);
  Send(3);
  EXPECT(recv(ends[0], block, MIB, MSG_PEEK) == (ssize_t)size);
  struct iovec part = {block, MIB};
  struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
  EXPECT(recvmsg(ends[0], &message, MSG_TRUNC) == (ssize_t)size);
  EXPECT(message.msg_flags == 0 && part.iov_len == MIB);
  EXPECT(recv(ends[0], block, MIB, 0) == 0 && read(ends[0], block, MIB) == 3);
  EXPECT(recv(ends[0], block, MIB, MSG_DONTWAIT) == -1 && errno == EAGAIN);
  // MSG_TRUNC gives the datagram's length, which is not what was written.
  Send(size + 9);
  EXPECT(recv(ends[0], block, 0, MSG_PEEK | MSG_TRUNC) == (ssize_t)size + 9);
  EXPECT(recv(ends[0], block, size, MSG_TRUNC) == (ssize_t)size + 9);
  EXPECT(IsFilled(block, size, 'd'));
  free(block);
}

// The buffers for an address and for control data may be oversized too.
static void Sender(size_t size) {
  Connect(SOCK_DGRAM);
  char *name = Allocate(size), *control = Allocate(size), byte;
  Send(1);
  Send(1);
  socklen_t length = 4096;
  EXPECT(recvfrom(ends[0], &byte, 1, 0, (void *)name, &length) == 1 && !length);
  struct iovec part = {&byte, 1};
  struct msghdr message = {name, 4096, &part, 1, control, 4096, 0};
  EXPECT(recvmsg(ends[0], &message, 0) == 1 && message.msg_controllen == 0);
}

static void Direct(size_t size) {
  char path[] = "direct-XXXXXX";
  const int file = mkstemp(path);
  EXPECT(file >= 0 && unlink(path) == 0);
  memset(data, 'd', size);
  EXPECT(write(file, data, size) == (ssize_t)size);
  void *block;
  EXPECT(posix_memalign(&block, 4096, size) == 0);
  // Without our heap, direct I/O clears what follows the block. Where the file
  // system has none, this is a plain read.
  if (malloc_object_size) {
    fcntl(file, F_SETFL, O_DIRECT);
  }
  EXPECT(pread(file, block, MIB, 0) == (ssize_t)size);
  EXPECT(IsFilled(block, size, 'd'));
  free(block);
}

static size_t asked;

static void *Read(void *block) { return (void *)read(ends[0], block, asked); }
static void *Recv(void *block) {
  return (void *)recv(ends[0], block, asked, 0);
}

static void Cancel(size_t size) {
  Connect(SOCK_STREAM);
  alarm(20);
  for (int i = 0; i < 8; i++) {
    asked = i & 1 ? MIB : size;
    const pthread_t thread = StartThread(i & 2 ? Read : Recv, Allocate(size));
    usleep(i & 4 ? 10000 : 0);
    EXPECT(pthread_cancel(thread) == 0);
    EXPECT(JoinThread(thread) == PTHREAD_CANCELED);
  }
}

static char *text;
static volatile sig_atomic_t handled;

static void Handle(UNUSED int number) {
  EXPECT(strcat(strcpy(text, "sig"), "nal") == text);
  EXPECT(write(ends[1], text, 7) == 7 && read(ends[0], text, MIB) == 7);
  handled++;
}

// The signals interrupt the heap, with its locks held or not.
static void Handler(size_t size) {
  Connect(SOCK_STREAM);
  text = Allocate(size);
  const struct sigaction action = {.sa_handler = Handle};
  const struct itimerval often = {{0, 500}, {0, 500}};
  EXPECT(sigaction(SIGALRM, &action, NULL) == 0);
  EXPECT(setitimer(ITIMER_REAL, &often, NULL) == 0);
  while (handled < 100) {
    free(Allocate(size));
    free(Allocate(MIB));
  }
}

// Any call but read, write and exit is fatal. A process that already has a
// filter cannot enter this mode.
static void Strict(size_t size) {
  Connect(SOCK_STREAM);
  char *block = Hide(memalign(size < KIB ? 512 : 16, size));
  if (!IsAligned(block + size, PageSize()) &&
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) == 0) {
    EXPECT(sprintf(block, "%d", 12) == 2 && strcat(block, "3") == block);
    EXPECT(write(ends[1], block, 4) == 4 && read(ends[0], block, MIB) == 4);
    syscall(SYS_exit, 0);
  }
}

static struct iovec *mapped;

static void MapVector(size_t size) {
  Connect(SOCK_DGRAM);
  EXPECT(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  mapped = Scratch(sizeof(*mapped));
  *mapped = (struct iovec){Allocate(size), 4};
}

static void Exchange(UNUSED size_t size) {
  EXPECT(writev(ends[1], mapped, 1) == 4);
  EXPECT(recv(ends[0], mapped->iov_base, MIB, MSG_TRUNC) == 4);
}

static bool Any(UNUSED const Syscall *call) { return true; }

static void SameCalls(size_t size) {
  const size_t count = CountSyscalls(MapVector, Exchange, size, Any);
  if (count != 2) {
    FAIL("writev and recv made %zu system calls", count);
  }
}

// Undefined, but common, and it works on glibc.
static void Append(size_t size) {
  int (*volatile print)(char *, const char *, ...) = sprintf;
  char *block = Allocate(size);
  block[0] = '\0';
  for (size_t i = 2; i < size && i < 1000; i += 2) {
    EXPECT(print(block, "%s..", block) == (int)i && IsFilled(block, i, '.'));
  }
}

static void FormatError(size_t size) {
  char *block = Allocate(size);
  EXPECT(sprintf(block, "abc%ls", L"\x100") < 0 && strcmp(block, "abc") == 0);
}

static int conversions;

static int Convert(FILE *stream, UNUSED const struct printf_info *info,
                   UNUSED const void *const *arguments) {
  conversions++;
  return fputc('c', stream) != EOF;
}

static int TakesNothing(UNUSED const struct printf_info *info, UNUSED size_t n,
                        UNUSED int *types, UNUSED int *sizes) {
  return 0;
}

static void FormatOnce(size_t size) {
  int (*volatile print)(char *, const char *, ...) = sprintf;
  EXPECT(register_printf_specifier('N', Convert, TakesNothing) == 0);
  EXPECT(print(Allocate(size), "%N%*s", (int)size - 2, "") == (int)size - 1);
  EXPECT(conversions == 1);
}

// In the C locale the byte has no wide form, which sets no errno.
static void WideError(size_t size) {
  wchar_t *block = (wchar_t *)Allocate(size * 16);
  EXPECT(swprintf(block, 4 * MIB, L"a%cb", 0xe9) <= 3);
  errno = EILSEQ;
  EXPECT(swprintf(block, 4 * MIB, L"%.7m") == 7);
  EXPECT(wcscmp(block, L"Invalid") == 0);
}

static ssize_t PassDescriptor(struct cmsghdr *control, int *flags) {
  union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
  } sent = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
  struct iovec part = {data, 1};
  struct msghdr message = {NULL, 0, &part, 1, &sent, sizeof(sent), 0};
  memcpy(CMSG_DATA(&sent.header), ends, sizeof(int));
  EXPECT(sendmsg(ends[1], &message, 0) == 1);
  message.msg_control = control;
  message.msg_controllen = 4096;
  const ssize_t result = recvmsg(ends[0], &message, 0);
  *flags = message.msg_flags;
  return result;
}

// The block has no room for the padding, which the kernel counts but does not
// write. MSG_CTRUNC is also set when a descriptor exceeds the limit.
static void Descriptors(UNUSED size_t size) {
  Connect(SOCK_STREAM);
  struct cmsghdr *control = (void *)Allocate(CMSG_LEN(sizeof(int)));
  int flags;
  EXPECT(PassDescriptor(control, &flags) == 1 && flags == 0);
  EXPECT(control->cmsg_type == SCM_RIGHTS && *(int *)CMSG_DATA(control) > 2);
  EXPECT(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 3}) == 0);
  EXPECT(PassDescriptor(control, &flags) == 1 && flags == MSG_CTRUNC);
}

// TCP and MPTCP throw the data away. A kernel may lack the second.
static void Discard(UNUSED size_t size) {
  const int protocols[] = {IPPROTO_TCP, 262};
  for (size_t i = 0; i < COUNT_OF(protocols); i++) {
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {0}};
    socklen_t length = sizeof(address);
    const int server = socket(AF_INET, SOCK_STREAM, protocols[i]);
    const int client = socket(AF_INET, SOCK_STREAM, protocols[i]);
    if (server < 0 && i > 0) {
      return;
    }
    EXPECT(bind(server, (void *)&address, length) == 0 && !listen(server, 1));
    EXPECT(getsockname(server, (void *)&address, &length) == 0);
    EXPECT(connect(client, (void *)&address, length) == 0);
    EXPECT(write(accept(server, NULL, NULL), data, 10) == 10);
    EXPECT(recv(client, Allocate(1), MIB, MSG_TRUNC) == 10);
  }
}

// A terminator that was tolerated ends the string, whoever made the block.
static void Aligned(UNUSED size_t size) {
  char *block = Hide(memalign(64, 5));
  EXPECT(strcmp(strcpy(data, strcpy(block, "hello")), "hello") == 0);
}

static void *UseBadVector(void *bad) {
  struct msghdr message = {.msg_iov = bad, .msg_iovlen = 1};
  EXPECT(writev(ends[1], bad, 1) == -1 && errno == EFAULT);
  EXPECT(readv(ends[0], bad, 1) == -1 && errno == EFAULT);
  EXPECT(sendmsg(ends[1], bad, 0) == -1 && errno == EFAULT);
  EXPECT(recvmsg(ends[0], bad, 0) == -1 && errno == EFAULT);
  EXPECT(sendmsg(ends[1], &message, 0) == -1 && errno == EFAULT);
  return NULL;
}

// A program may pass on the -1 of a failed call as a length. The kernel refuses
// that before it moves a byte.
static void NegativeLength(size_t size) {
  Connect(SOCK_STREAM);
  Send(size + 1);
  char *block = Allocate(size);
  const size_t length = HideSize(SIZE_MAX);
  struct iovec parts[] = {{block, size + 1}, {block, length}};
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2};
  EXPECT(readv(ends[0], parts, 2) == -1 && errno == EINVAL);
  EXPECT(writev(ends[1], parts, 2) == -1 && errno == EINVAL);
  EXPECT(recvmsg(ends[0], &message, 0) == -1 && errno == EINVAL);
  EXPECT(sendmsg(ends[1], &message, 0) == -1 && errno == EINVAL);
  if (IS_64_BIT) {
    EXPECT(read(ends[0], block, length) == -1 && errno == EFAULT);
    EXPECT(write(ends[1], block, length) == -1 && errno == EFAULT);
  }
  EXPECT(read(ends[0], data, MIB) == (ssize_t)size + 1);
}

static char *BeforeClosedPage(size_t size) {
  char *memory = Scratch(size + PageSize());
  EXPECT(mprotect(memory + size, PageSize(), PROT_NONE) == 0);
  return memory;
}

static void BadVector(UNUSED size_t size) {
  Connect(SOCK_DGRAM);
  char *closed = BeforeClosedPage(MIB) + MIB;
  char *places[] = {NULL, (char *)16, (char *)-8, closed,
                    closed - sizeof(char *)};
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    UseBadVector(Hide(places[i]));
  }
}

static void AboveStack(UNUSED size_t size) {
  Connect(SOCK_DGRAM);
  char *stack = BeforeClosedPage(MIB);
  pthread_attr_t attributes;
  pthread_t thread;
  EXPECT(pthread_attr_init(&attributes) == 0);
  EXPECT(pthread_attr_setstack(&attributes, stack, MIB) == 0);
  EXPECT(pthread_create(&thread, &attributes, UseBadVector, stack + MIB) == 0);
  JoinThread(thread);
}

static ssize_t ReadThenFail(UNUSED void *cookie, char *to, UNUSED size_t size) {
  static int calls;
  *to = 'a';
  errno = EIO;
  return calls++ ? -1 : 1;
}

// An error in the middle of a line loses the line.
static void LineError(size_t size) {
  FILE *file =
      fopencookie(NULL, "r", (cookie_io_functions_t){.read = ReadThenFail});
  EXPECT(fgets(Allocate(size), MIB, file) == NULL && ferror(file));
}

static void *ReadLines(void *file) {
  for (char *line = Allocate(12); fgets(line, 4096, file);) {
    EXPECT(strcmp(line, "0123456\n") == 0);
  }
  return NULL;
}

// Threads that share a stream each get whole lines.
static void WholeLines(UNUSED size_t size) {
  for (size_t i = 0; i < MIB; i++) {
    data[i] = "0123456\n"[i % 8];
  }
  FILE *file = fmemopen(data, MIB, "r");
  const pthread_t other = StartThread(ReadLines, file);
  ReadLines(file);
  JoinThread(other);
}

// With no argument, runs them all and names each that fails.
int main(int argc, char **argv) {
  static const Scenario scenarios[] = {{"fit", Fit},
                                       {"datagrams", Datagrams},
                                       {"sender", Sender},
                                       {"direct", Direct},
                                       {"cancel", Cancel},
                                       {"handler", Handler},
                                       {"strict", Strict},
                                       {"same-calls", SameCalls},
                                       {"append", Append},
                                       {"format-once", FormatOnce},
                                       {"wide-error", WideError},
                                       {"descriptors", Descriptors},
                                       {"discard", Discard},
                                       {"aligned", Aligned},
                                       {"bad-vector", BadVector},
                                       {"negative-length", NegativeLength},
                                       {"above-stack", AboveStack},
                                       {"line-error", LineError},
                                       {"whole-lines", WholeLines},
                                       {"format-error", FormatError}};
  if (argc > 1) {
    return RunScenario(scenarios, COUNT_OF(scenarios), argc, argv);
  }
  static const size_t sizes[] = {12, 24, 4096, 131088};
  bool failed = false;
  for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
    for (size_t j = 0; j < COUNT_OF(sizes); j++) {
      const Child child = RunChild(scenarios[i].run, sizes[j]);
      if (child.status != 0) {
        SAY("%s %zu: status %#x\n%s", scenarios[i].name, sizes[j], child.status,
            child.output);
        failed = true;
      }
    }
  }
  return failed;
}

// NOLINTEND(clang-analyzer-security.insecureAPI.strcpy)
