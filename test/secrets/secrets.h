// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the tests of secrets share. Permissions are asked of the kernel, which
// answers EFAULT where the program would crash.

#ifndef HARDENED_TEST_SECRETS_SECRETS_H_
#define HARDENED_TEST_SECRETS_SECRETS_H_

#include <sanitizer/hardened_heap_interface.h>

#include "process.h"

#pragma weak __hardened_secret_create
#pragma weak __hardened_secret_destroy
#pragma weak __hardened_secret_size
#pragma weak __hardened_secret_is_locked
#pragma weak __hardened_secret_resize
#pragma weak __hardened_secret_read
#pragma weak __hardened_secret_write

typedef __hardened_secret Secret;
typedef enum { kClosed, kReadOnly, kWritable } Access;

// Sends a byte through a pipe, and back to where it came from.
static inline Access AccessTo(const void *address) {
  int ends[2];
  EXPECT(pipe(ends) == 0);
  Access access = kWritable;
  if (write(ends[1], Hide(address), 1) != 1) {
    access = kClosed;
  } else if (read(ends[0], Hide(address), 1) != 1) {
    access = kReadOnly;
  }
  EXPECT(access == kWritable || errno == EFAULT);
  close(ends[0]);
  close(ends[1]);
  return access;
}

static inline Secret *Create(size_t size) {
  Secret *secret = __hardened_secret_create(size);
  EXPECT(secret != NULL && __hardened_secret_size(secret) == size);
  return secret;
}

static inline void Read(const Secret *secret,
                        void (*use)(const void *, size_t, void *),
                        void *context) {
  EXPECT(__hardened_secret_read(secret, use, context) == 0);
}

static inline void Write(Secret *secret, void (*use)(void *, size_t, void *),
                         void *context) {
  EXPECT(__hardened_secret_write(secret, use, context) == 0);
}

static inline void NoteData(const void *data, UNUSED size_t size, void *out) {
  *(const void **)out = data;
}

static inline char *DataOf(const Secret *secret) {
  const void *data = &data;
  Read(secret, NoteData, (void *)&data);
  return Hide(data);
}

static inline void Fill(void *data, size_t size, UNUSED void *context) {
  memset(data, 'k', size);
}

static inline Secret *CreateFilled(size_t size) {
  Secret *secret = Create(size);
  Write(secret, Fill, NULL);
  return secret;
}

static inline void CompareFill(const void *data, size_t size, void *context) {
  const size_t filled = *(size_t *)context;
  EXPECT(IsFilled(data, filled, 'k'));
  EXPECT(IsFilled((const char *)data + filled, size - filled, 0));
}

// The secret starts with this many bytes from Fill(), and the rest is zero.
static inline void ExpectFilled(const Secret *secret, size_t filled) {
  Read(secret, CompareFill, &filled);
}

// Closed, with no user left behind.
static inline void ExpectAtRest(Secret *secret) {
  EXPECT(AccessTo(DataOf(secret)) == kClosed);
  EXPECT(__hardened_secret_resize(secret, __hardened_secret_size(secret)) == 0);
}

// The kernel's count of this process's locked memory.
static inline size_t LockedBytes(void) {
  char text[4096] = {0};
  int file = open("/proc/self/status", O_RDONLY);
  EXPECT(file >= 0 && read(file, text, sizeof(text) - 1) > 0);
  close(file);
  const char *line = strstr(text, "VmLck:");
  EXPECT(line != NULL);
  return ParseSize(line + strlen("VmLck:")) * KIB;
}

// A thread that stays in a callback until it is released or cancelled.
typedef struct {
  Secret *secret;
  bool writes;
  int entered[2], released[2];
  pthread_t thread;
} Holder;

static inline void WaitReading(UNUSED const void *data, UNUSED size_t size,
                               void *context) {
  Holder *holder = (Holder *)context;
  char byte = 0;
  EXPECT(write(holder->entered[1], &byte, 1) == 1);
  EXPECT(read(holder->released[0], &byte, 1) == 1);
}

static inline void WaitWriting(void *data, size_t size, void *context) {
  WaitReading(data, size, context);
}

static inline void *RunHolder(void *context) {
  Holder *holder = (Holder *)context;
  if (holder->writes) {
    Write(holder->secret, WaitWriting, holder);
  } else {
    Read(holder->secret, WaitReading, holder);
  }
  return NULL;
}

static inline void Hold(Holder *holder, Secret *secret, bool writes) {
  holder->secret = secret;
  holder->writes = writes;
  EXPECT(pipe(holder->entered) == 0 && pipe(holder->released) == 0);
  holder->thread = StartThread(RunHolder, holder);
  char byte;
  EXPECT(read(holder->entered[0], &byte, 1) == 1);
}

static inline void Release(Holder *holder) {
  EXPECT(write(holder->released[1], "", 1) == 1);
  JoinThread(holder->thread);
}

#endif  // HARDENED_TEST_SECRETS_SECRETS_H_
