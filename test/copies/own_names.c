// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A library defines functions whose names the runtime has too. Its callers
// reach them once, with their arguments as they were, and get no report.
//
// REQUIRES: glibc, native
// RUN: %clang -std=c11 -w -fno-builtin -DLIBRARY -fPIC -shared %s -o %t.so
// RUN: %clang -std=c11 -w -fno-builtin %s %t.so -o %t.plain
// RUN: %clang_hardened -std=c11 -w -fno-builtin %s -Wl,--no-as-needed %t.so \
// RUN:   -o %t.flag
// RUN: %t.plain
// RUN: %sweep --options enabled=1 --options enabled=0

#include <stdarg.h>
#include <stddef.h>

int snprintf(char *to, size_t size, const char *format, ...);
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *calloc(size_t count, size_t size);

// ISO C leaves these two names to the program.
long send(int channel, const char *message, long timeout);
double setrlimit(double factor);

int Moves(void);

#ifdef LIBRARY

int snprintf(char *to, size_t size, const char *format, ...) {
  va_list rest;
  va_start(rest, format);
  const double number = va_arg(rest, double);
  va_end(rest);
  return to != NULL && size == 4096 && *format == 'Q' ? (int)number : -1;
}

static int moves;
int Moves(void) { return moves; }

// Enough for ranges that do not overlap.
void *memmove(void *to, const void *from, size_t size) {
  moves++;
  return memcpy(to, from, size);
}

long send(int channel, const char *message, long timeout) {
  return channel + *message + timeout;
}

double setrlimit(double factor) { return 2 * factor; }

#else

int main(void) {
  static char *text;
  text = calloc(16, 1);
  if (snprintf(text, 4096, "Q", 7.0) != 7) {
    return 1;
  }
  if (send(1, text, 5000) != 5001 || setrlimit(1.5) != 3) {
    return 2;
  }
  const int before = Moves();
  memcpy(text, "one", 4);
  memmove(text + 4, "two", 4);
  return Moves() == before + 1 && text[0] == 'o' && text[4] == 't' ? 0 : 3;
}

#endif
