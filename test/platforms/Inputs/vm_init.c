// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The first process of the virtual machine. Each line of /plan is one run, in
// words that tabs separate: its environment, then a path and its arguments.
// What the run prints goes to QEMU's debug port, followed by its wait status.

#include <sys/io.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>

#include "process.h"

enum { kDebugPort = 0xe9, kMostWords = 32, kMostSeconds = 120 };

static void Mount(const char *type, const char *path) {
  EXPECT(mkdir(path, 0755) == 0 || errno == EEXIST);
  EXPECT(mount(type, path, type, 0, NULL) == 0);
}

static void Execute(char *line) {
  char *environment[kMostWords] = {NULL}, *arguments[kMostWords] = {NULL};
  size_t variables = 0, count = 0;
  for (char *word; (word = strsep(&line, "\t")) != NULL;) {
    EXPECT(variables + count + 1 < kMostWords);
    if (count == 0 && word[0] != '/') {
      environment[variables++] = word;
    } else {
      arguments[count++] = word;
    }
  }
  EXPECT(count > 0);
  alarm(kMostSeconds);
  execve(arguments[0], arguments, environment);
  FAIL("cannot run %s: %s", arguments[0], strerror(errno));
}

static void Run(char *line) {
  const int output = memfd_create("output", MFD_CLOEXEC);
  EXPECT(output >= 0 && fcntl(output, F_SETFL, O_APPEND) == 0);
  const pid_t child = fork();
  EXPECT(child >= 0);
  if (child == 0) {
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    Execute(line);
  }
  int status;
  EXPECT(waitpid(child, &status, 0) == child);
  EXPECT(dprintf(output, "\036%d\036", status) > 0);
  char text[4096];
  off_t sent = 0;
  for (ssize_t count; (count = pread(output, text, sizeof(text), sent)) > 0;
       sent += count) {
    outsb(kDebugPort, text, count);
  }
  close(output);
}

int main(void) {
  Mount("proc", "/proc");
  Mount("sysfs", "/sys");
  Mount("devtmpfs", "/dev");
  EXPECT(ioperm(kDebugPort, 1, 1) == 0);
  FILE *plan = fopen("/plan", "re");
  EXPECT(plan != NULL);
  for (char line[4096]; fgets(line, sizeof(line), plan) != NULL;) {
    line[strcspn(line, "\n")] = '\0';
    Run(line);
  }
  return reboot(RB_AUTOBOOT);  // QEMU exits instead.
}
