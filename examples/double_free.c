// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A session is closed twice, and another is opened in between. An ordinary heap
// gives the second session the first one's memory, so the stale close frees it
// while it is in use, and the next visitor's data lands on top of it.

#include <stdio.h>
#include <stdlib.h>

struct Session {
  char user[48];
};

static struct Session *Open(const char *user) {
  struct Session *session = malloc(sizeof(*session));
  if (!session)
    exit(EXIT_FAILURE);
  snprintf(session->user, sizeof(session->user), "%s", user);
  return session;
}

int main(void) {
  struct Session *expired = Open("guest");
  free(expired);
  struct Session *guest = Open("guest");
  free(expired);  // NOLINT(clang-analyzer-unix.Malloc): the bug.
  struct Session *admin = Open("admin");
  printf("The guest is now logged in as: %s\n", guest->user);
  free(admin);
  return 0;
}
