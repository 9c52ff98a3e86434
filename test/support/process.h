// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Observes the heap from outside, without allocating: runs code in a child or
// a thread, and asks the kernel about memory.

#ifndef HARDENED_TEST_SUPPORT_PROCESS_H_
#define HARDENED_TEST_SUPPORT_PROCESS_H_

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "test.h"

// Zeroed memory that is not the heap's, and that children share.
static inline void *Scratch(size_t size) {
  void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  EXPECT(memory != MAP_FAILED);
  return memory;
}

static inline char **AllocateMany(size_t count, size_t size) {
  char **blocks = (char **)Scratch((count + 1) * sizeof(char *));
  for (size_t i = 0; i < count; i++) {
    blocks[i] = Allocate(size);
  }
  return blocks;
}

// Frees what AllocateMany() gave. The list of addresses stays readable.
static inline void FreeMany(char **blocks) {
  for (; *blocks != NULL; blocks++) {
    free(Hide(*blocks));
  }
}

// The same, but it leaves no pointer that would pin a block.
static inline void FreeAndForget(char **blocks) {
  for (; *blocks != NULL; *blocks++ = NULL) {
    free(Hide(*blocks));
  }
  Hide(NULL);
}

// Those of this process so far that needed no I/O.
static inline size_t PageFaults(void) {
  struct rusage usage;
  EXPECT(getrusage(RUSAGE_SELF, &usage) == 0);
  return usage.ru_minflt;
}

// Whether the whole suite is being run with the scan on.
static inline bool IsScanning(void) {
  const char *options = getenv("HARDENED_TEST_BASE_OPTIONS");
  return options != NULL && strstr(options, "scan_before_reuse=1") != NULL;
}

static inline pthread_t StartThread(void *(*run)(void *), void *argument) {
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, run, argument) == 0);
  return thread;
}

static inline void *JoinThread(pthread_t thread) {
  void *result;
  EXPECT(pthread_join(thread, &result) == 0);
  return result;
}

typedef struct {
  int status;
  char output[4096];  // The start of its standard error.
} Child;

static inline Child RunChild(void (*run)(size_t), size_t argument) {
  Child child = {0, {0}};
  int ends[2];
  EXPECT(pipe(ends) == 0);
  pid_t pid = fork();
  EXPECT(pid >= 0);
  if (pid == 0) {
    dup2(ends[1], STDERR_FILENO);
    run(argument);
    _exit(0);
  }
  close(ends[1]);
  size_t length = 0;
  for (char byte[256];;) {
    ssize_t count = read(ends[0], byte, sizeof(byte));
    if (count <= 0) {
      break;
    }
    for (ssize_t i = 0; i < count && length + 1 < sizeof(child.output); i++) {
      child.output[length++] = byte[i];
    }
  }
  close(ends[0]);
  EXPECT(waitpid(pid, &child.status, 0) == pid);
  return child;
}

static inline bool Faulted(const Child *child) {
  return WIFSIGNALED(child->status) && WTERMSIG(child->status) == SIGSEGV;
}

// Whether the child aborted with a report of this kind.
static inline bool Reported(const Child *child, const char *kind) {
  char summary[80];
  (void)snprintf(summary, sizeof(summary), "SUMMARY: HardenedHeap: %s\n", kind);
  return WIFSIGNALED(child->status) && WTERMSIG(child->status) == SIGABRT &&
         strstr(child->output, summary) != NULL;
}

#define EXPECT_CHILD(child, condition)                                    \
  ((condition) ? (void)0                                                  \
               : FAIL("%s:%d: not %s: status %#x, output:\n%s", __FILE__, \
                      __LINE__, #condition, (child).status, (child).output))

static inline void RunCleanChild(void (*run)(size_t), size_t argument) {
  Child child = RunChild(run, argument);
  EXPECT_CHILD(child, child.status == 0);
}

enum { kGuardInstall = 102 };  // MADV_GUARD_INSTALL, from Linux 6.13.

// The kernel checks the advice before it looks at the range.
static inline bool HasGuardMarkers(void) {
  return madvise(NULL, 0, kGuardInstall) == 0;
}

static inline char *PageOf(const void *address) {
  return Hide(address) - (uintptr_t)address % PageSize();
}

// Has the kernel read the byte, since /proc does not show guard markers. libc's
// write would report it.
static inline bool IsReadable(const void *address) {
  static int ends[2];
  if (ends[1] == 0) {
    EXPECT(pipe(ends) == 0);
  }
  char byte;
  if (syscall(SYS_write, ends[1], Hide(address), 1) == 1) {
    EXPECT(read(ends[0], &byte, 1) == 1);
    return true;
  }
  EXPECT(errno == EFAULT);
  return false;
}

// Whether the address is reserved, accessible or not.
static inline bool IsMapped(const void *address) {
  return msync(PageOf(address), PageSize(), MS_ASYNC) == 0;
}

static inline bool IsResident(const void *address) {
  unsigned char state = 0;
  return mincore(PageOf(address), PageSize(), &state) == 0 && (state & 1) != 0;
}

static inline size_t CountBlocks(char **blocks, bool (*test)(const void *)) {
  size_t count = 0;
  for (; *blocks != NULL; blocks++) {
    count += test(*blocks);
  }
  return count;
}

static inline size_t StatmBytes(int field) {
  char text[128] = {0};
  int file = open("/proc/self/statm", O_RDONLY);
  EXPECT(file >= 0 && read(file, text, sizeof(text) - 1) > 0);
  close(file);
  char *rest = text;
  size_t pages = 0;
  for (int i = 0; i <= field; i++) {
    pages = strtoull(rest, &rest, 10);
  }
  return pages * PageSize();
}

static inline size_t MappedBytes(void) { return StatmBytes(0); }
static inline size_t ResidentBytes(void) { return StatmBytes(1); }

#endif  // HARDENED_TEST_SUPPORT_PROCESS_H_
