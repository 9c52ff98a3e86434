// The checked functions live with other definitions: a later preloaded wrapper
// gets its calls, a program may define its own, and a library's IFUNC resolver
// may call them before the runtime is relocated. The checks hold meanwhile. As
// without the heap, snprintf does not go through a wrapper of vsnprintf.
//
// REQUIRES: glibc, native
// RUN: %clang -DWRAPPER -fPIC -shared %s -o %t.wrapper.so
// RUN: %build_both
// RUN: %expect SIGABRT env LD_PRELOAD=%t.wrapper.so %t.flag 2>&1 \
// RUN:   | FileCheck %s --check-prefixes=WRAPPED,CHECK
// RUN: ln -sf %shared_lib %t.heap.so
// RUN: %expect SIGABRT env LD_PRELOAD=%t.heap.so:%t.wrapper.so %t.plain 2>&1 \
// RUN:   | FileCheck %s --check-prefixes=WRAPPED,CHECK
// WRAPPED: [strcpy][write][read]

// RUN: %build_both -DOWN
// RUN: %sweep --expect SIGABRT --check OWN,CHECK
// RUN: %clang_hardened -static %t.o -o %t.flag
// RUN: %sweep --only flag --expect SIGABRT --check OWN,CHECK
// OWN: [strcpy]{{.*}}[read][strlcpy]

// RUN: %clang -DRESOLVER -fPIC -shared -Wl,-z,now %s -o %t.so
// RUN: %build_both -DEARLY %t.so
// RUN: %sweep --expect SIGABRT --check EARLY,CHECK
// RUN: %clang -DRESOLVER -fPIC -shared -Wl,-z,lazy %s -o %t.so
// RUN: %sweep --expect SIGABRT --check EARLY,CHECK
// EARLY: resolved 42

// CHECK: write() with a READ of 13 bytes at offset 0 of a 12-byte block

// NOLINTBEGIN(clang-analyzer-security.insecureAPI.strcpy)
#include <dlfcn.h>
#include <stdarg.h>
#include <sys/syscall.h>

#include "test.h"

#define NOTE(name) syscall(SYS_write, 2, "[" #name "]", sizeof(#name) + 1)

void Resolved(void);

#if defined(WRAPPER)

#define WRAP(type, name, parameters, ...)                              \
  type name parameters {                                               \
    NOTE(name);                                                        \
    return ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))(__VA_ARGS__); \
  }
WRAP(char *, strcpy, (char *to, const char *from), to, from)
WRAP(int, vsnprintf, (char *to, size_t n, const char *text, va_list list), to,
     n, text, list)
WRAP(ssize_t, write, (int file, const void *from, size_t n), file, from, n)
WRAP(ssize_t, read, (int file, void *to, size_t n), file, to, n)

#elif defined(RESOLVER)

static void Nothing(void) {}

__attribute__((used)) static void (*Resolve(void))(void) {
  char text[32], *block = malloc(sizeof(text));
  const int length = snprintf(text, sizeof(text), "resolved %d\n", 42);
  EXPECT(write(2, strcpy(block, text), length) == length);
  free(block);
  return Nothing;
}

DEFINE_IFUNC(Chosen, Resolve);

void Resolved(void) { Chosen(); }

#else

#ifdef OWN
char *strcpy(char *to, const char *from) {
  NOTE(strcpy);
  return memcpy(to, from, strlen(from) + 1);
}

// The heap calls this before it has started.
const char *__hardened_default_options(void) {
  EXPECT(write(STDERR_FILENO, "", 0) == 0);
  return "";
}

ssize_t read(int file, void *to, size_t size) {
  NOTE(read);
  return syscall(SYS_read, file, to, size);
}

size_t strlcpy(UNUSED char *to, const char *from, UNUSED size_t size) {
  NOTE(strlcpy);
  return strlen(from);
}
#endif

int main(void) {
#ifdef EARLY
  Resolved();
#endif
  int ends[2];
  char *block = Allocate(12);
  EXPECT(pipe(ends) == 0 && strcpy(block, "text") == block);
  EXPECT(snprintf(block, 4096, "%d", 123) == 3);
  EXPECT(write(ends[1], block, 4) == 4 && read(ends[0], block, 4096) == 4);
#ifdef OWN
  EXPECT(strlcpy(block, "text", 12) == 4);
#endif
  EXPECT(write(ends[1], block, 13) == 13);
}

#endif
// NOLINTEND(clang-analyzer-security.insecureAPI.strcpy)
