// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What every lit test shares, in C and C++: assertions, the choice of a
// scenario, and memory accesses that the compiler cannot see through.

#ifndef HARDENED_TEST_SUPPORT_TEST_H_
#define HARDENED_TEST_SUPPORT_TEST_H_

#include <errno.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "glibc_functions.h"

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define IS_64_BIT (sizeof(void *) == 8)
// A size that no request can be granted, and that does not wrap round.
#define TOO_BIG ((size_t)(IS_64_BIT ? 1ULL << 60 : 3ULL << 30))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

// Prints a line. Standard error has no buffer, so this does not allocate and
// a crash loses nothing.
#define SAY(...) ((void)fprintf(stderr, __VA_ARGS__), (void)fputc('\n', stderr))

// A failed assertion exits with a status of its own, so that it is never
// mistaken for the heap's SIGABRT or for its exit status 1.
#define FAIL(...) (SAY(__VA_ARGS__), _exit(99))
#define EXPECT(condition) \
  ((condition) ? (void)0  \
               : FAIL("%s:%d: not %s", __FILE__, __LINE__, #condition))

// Asserts that an allocation gives null and sets errno.
#define EXPECT_NULL(call, error) \
  (errno = 0, EXPECT(Hide(call) == NULL), EXPECT(errno == (error)))

typedef struct {
  const char *name;
  void (*run)(size_t size);
} Scenario;

// Defines main(), which runs the scenario that argv[1] names with the number
// in argv[2]. Each argument is {"name", Function}.
#define SCENARIOS(...)                                              \
  int main(int argc, char **argv) {                                 \
    static const Scenario scenarios[] = {__VA_ARGS__};              \
    return RunScenario(scenarios, COUNT_OF(scenarios), argc, argv); \
  }

// Marks the parameter of a scenario that takes no number.
// With the attribute, clang makes a call that 32-bit x86 cannot link.
#define DEFINE_IFUNC(name, resolver)                               \
  __asm__(".globl " #name "\n.hidden " #name "\n.type " #name      \
          ", %gnu_indirect_function\n.set " #name ", " #resolver); \
  void name(void)

#define UNUSED __attribute__((unused))

static inline size_t ParseSize(const char *text) {
  return strtoull(text, NULL, 0);
}

static inline int RunScenario(const Scenario *scenarios, size_t count, int argc,
                              char **argv) {
  EXPECT(argc >= 2);
  for (size_t i = 0; i < count; i++) {
    if (strcmp(argv[1], scenarios[i].name) == 0) {
      scenarios[i].run(ParseSize(argc > 2 ? argv[2] : "0"));
      return 0;
    }
  }
  FAIL("no scenario is called %s", argv[1]);
}

static inline size_t PageSize(void) { return (size_t)sysconf(_SC_PAGESIZE); }

// Returns its argument, with all that the compiler knew about it forgotten.
// The store tells the static analyzer that the block has not leaked.
static inline char *Hide(const void *pointer) {
  UNUSED static __thread const void *volatile escaped;
  escaped = pointer;
  char *hidden;
  __asm__ volatile("" : "=r"(hidden) : "0"(pointer) : "memory");
  return hidden;
}

static inline size_t HideSize(size_t size) {
  __asm__ volatile("" : "+r"(size));
  return size;
}

static inline char *Allocate(size_t size) {
  // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): some tests never free.
  char *block = Hide(malloc(HideSize(size)));
  EXPECT(block != NULL);
  return block;
}

// Prints an address, for a check line to compare with the one in a report.
static inline char *Announce(const void *pointer) {
  SAY("address %p", pointer);
  return Hide(pointer);
}

// Deliberate bugs go through these two, which no copy check can intercept.
static inline unsigned char Peek(const void *address) {
  return *(const volatile unsigned char *)Hide(address);
}

static inline void Poke(void *address, unsigned char value) {
  *(volatile unsigned char *)Hide(address) = value;
}

static inline bool IsFilled(const void *block, size_t size,
                            unsigned char value) {
  const unsigned char *bytes = (const unsigned char *)Hide(block);
  return size == 0 ||
         (Peek(bytes) == value && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static inline bool IsAligned(const void *pointer, size_t alignment) {
  return (uintptr_t)Hide(pointer) % alignment == 0;
}

// For qsort, on addresses or distances.
static inline int CompareWords(const void *left, const void *right) {
  uintptr_t a = *(const uintptr_t *)left;
  uintptr_t b = *(const uintptr_t *)right;
  return (a > b) - (a < b);
}

#endif  // HARDENED_TEST_SUPPORT_TEST_H_
