// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The checked string, formatting and I/O functions behind one signature. The
// table is written out here, apart from the runtime's own, so that a function
// cannot drop out of that unnoticed.

#ifndef HARDENED_TEST_COPIES_CALLS_H_
#define HARDENED_TEST_COPIES_CALLS_H_

#include <stdarg.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <wchar.h>

#include "process.h"

// Each argument has a letter:
//   d target    n length      f file      v iovec and count    p format, text
//   s source    r room        k socket    m msghdr             P format,
//   va_list c letter    z item size   F stream    0, 1 that number
//   o a 64-bit offset of 0
// clang-format off
#define FORMS(X, name, kind, width, plain, fortified) \
  X(name, name, kind, width, plain) X(__##name##_chk, name, kind, width, fortified)
#define STRINGS(X, narrow, wide, kind, letters) \
  FORMS(X, narrow, kind, 1, letters, letters "r") FORMS(X, wide, kind, 4, letters, letters "r")
// glibc has these from 2.38.
#define NEW_CALLS(X) \
  STRINGS(X, strlcpy, wcslcpy, kCut, "dsn") STRINGS(X, strlcat, wcslcat, kAppendCut, "dsn")
#define OLD_CALLS(X) \
  STRINGS(X, strcpy, wcscpy, kString, "ds")   STRINGS(X, stpcpy, wcpcpy, kString, "ds") \
  STRINGS(X, strncpy, wcsncpy, kPad, "dsn")   STRINGS(X, stpncpy, wcpncpy, kPad, "dsn") \
  STRINGS(X, strcat, wcscat, kAppend, "ds")   STRINGS(X, strncat, wcsncat, kAppend, "dsn") \
  X(memccpy, memccpy, kRange, 1, "dscn")      X(bcopy, bcopy, kMove, 1, "sdn") \
  X(bzero, bzero, kMove, 1, "dn")             FORMS(X, explicit_bzero, kMove, 1, "dn", "dnr") \
  FORMS(X, wmemcpy, kRange, 4, "dsn", "dsnr") FORMS(X, wmemmove, kRange, 4, "dsn", "dsnr") \
  FORMS(X, wmempcpy, kRange, 4, "dsn", "dsnr") FORMS(X, wmemset, kRange, 4, "dcn", "dcnr") \
  FORMS(X, sprintf, kFormat, 1, "dp", "d1rp") FORMS(X, snprintf, kFormat, 1, "dnp", "dn1rp") \
  FORMS(X, vsprintf, kFormat, 1, "dP", "d1rP") FORMS(X, vsnprintf, kFormat, 1, "dnP", "dn1rP") \
  FORMS(X, swprintf, kFormat, 4, "dnp", "dn1rp") X(vswprintf, vswprintf, kFormat, 4, "dnP") \
  FORMS(X, read, kInput, 1, "fdn", "fdnr")    FORMS(X, pread, kInput, 1, "fdn0", "fdn0r") \
  X(pread64, pread, kInput, 1, "fdno")        X(__pread64_chk, pread, kInput, 1, "fdnor") \
  X(readv, readv, kInput, 1, "fv")            X(preadv, preadv, kInput, 1, "fv0") \
  X(preadv64, preadv, kInput, 1, "fvo")       X(recvmsg, recvmsg, kInput, 1, "km0") \
  FORMS(X, recv, kInput, 1, "kdn0", "kdnr0")  FORMS(X, recvfrom, kInput, 1, "kdn000", "kdnr000") \
  FORMS(X, fread, kInput, 1, "dznF", "drznF") FORMS(X, fgets, kLine, 1, "dnF", "drnF") \
  X(fread_unlocked, fread, kInput, 1, "dznF") X(__fread_unlocked_chk, fread, kInput, 1, "drznF") \
  X(fgets_unlocked, fgets, kLine, 1, "dnF")   X(__fgets_unlocked_chk, fgets, kLine, 1, "drnF") \
  X(write, write, kOutput, 1, "fsn")          X(writev, writev, kOutput, 1, "fv") \
  X(pwrite, pwrite, kOutput, 1, "fsn0")       X(pwrite64, pwrite, kOutput, 1, "fsno") \
  X(pwritev, pwritev, kOutput, 1, "fv0")      X(pwritev64, pwritev, kOutput, 1, "fvo") \
  X(send, send, kOutput, 1, "ksn0")           X(sendto, sendto, kOutput, 1, "ksn000") \
  X(sendmsg, sendmsg, kOutput, 1, "km0")      X(fwrite, fwrite, kOutput, 1, "sznF") \
  X(fwrite_unlocked, fwrite, kOutput, 1, "sznF")

// Those up to kAppendCut take a string as their source. kMove has no result.
typedef enum {
  kString, kPad, kAppend, kCut, kAppendCut, kRange, kMove, kFormat, kInput, kLine, kOutput
} Kind;
// clang-format on

// Every argument is an integer or a pointer, so one type serves.
typedef long Entry(long, ...);

#define DECLARE(symbol, ...) Entry Call_##symbol __asm__(#symbol);
#define DECLARE_WEAK(...) __attribute__((weak)) DECLARE(__VA_ARGS__)
OLD_CALLS(DECLARE)
NEW_CALLS(DECLARE_WEAK)

typedef struct {
  const char *symbol, *name;
  Kind kind;
  size_t width;
  const char *letters;
} Function;

#define ROW(symbol, name, ...) {#symbol, #name, __VA_ARGS__},
static const Function kCalls[] = {OLD_CALLS(ROW) NEW_CALLS(ROW)};
#define EACH_CALL(f) \
  for (const Function *(f) = kCalls; (f) < kCalls + COUNT_OF(kCalls); (f)++)

// In a table, the linker would make a weak function null for good.
static inline Entry *EntryOf(const Function *f) {
  Entry *volatile entries[COUNT_OF(kCalls)];
  size_t count = 0;
#define STORE(symbol, ...) entries[count++] = Call_##symbol;
  OLD_CALLS(STORE)
  NEW_CALLS(STORE)
  return entries[f - kCalls];
}

static inline bool Takes(const Function *f, char letter) {
  return strchr(f->letters, letter) != NULL;
}

static inline bool Appends(const Function *f) {
  return f->kind == kAppend || f->kind == kAppendCut;
}

static inline bool IsInput(const Function *f) {
  return f->kind == kInput || f->kind == kLine;
}

// Lengths are in characters. `from` is also what a format prints.
typedef struct {
  char *to, *from;
  size_t length, room, item_size;
  int letter, file, peer;
  FILE *stream;
} Arguments;

static inline void Put(const Function *f, char *text, size_t at, int letter) {
  for (size_t i = 0; i < f->width; i++) {
    Poke(text + at * f->width + i, i == 0 ? letter : 0);
  }
}

// Fills without a terminator.
static inline char *Fill(const Function *f, char *text, size_t length) {
  for (size_t i = 0; i < length; i++) {
    Put(f, text, i, 'a' + (int)(i % 26));
  }
  return text;
}

// Gives an I/O function its file, in which `size` bytes of `from` await input.
static inline void Open(const Function *f, Arguments *a, size_t size) {
  int ends[2];
  if (Takes(f, 'k')) {
    EXPECT(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
  } else {
    ends[0] = memfd_create("calls", 0);
    ends[1] = dup(ends[0]);
  }
  a->file = ends[0];
  a->peer = ends[1];
  if (IsInput(f)) {
    EXPECT(syscall(SYS_write, a->peer, a->from, size) == (long)size);
    lseek(a->file, 0, SEEK_SET);
  }
  a->stream = Takes(f, 'F') ? fdopen(a->file, "r+") : NULL;
}

#if defined(__i386__)
#define LIST_AS_WORD(list) ((long)(list))
#else
#define LIST_AS_WORD(list) ((long)&(list))
#endif

// The variable argument is `a->from`.
static inline long InvokeWith(const Function *f, const Arguments *a, ...) {
  va_list list;
  va_start(list, a);
  char *buffer = f->kind == kOutput ? a->from : a->to;
  const size_t first = a->length < 3 ? 0 : 2;
  struct iovec parts[] = {{buffer, first}, {buffer + first, a->length - first}};
  // Only a call that is correct is split, so that reports are all alike.
  const bool split = a->room != SIZE_MAX;
  parts[0].iov_len = split ? first : a->length;
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = 1 + split};
  const long format = f->width == 1 ? (long)"%s" : (long)L"%ls";
  // clang-format off
  const long values[128] = {
      ['d'] = (long)a->to,     ['s'] = (long)a->from, ['n'] = (long)a->length,
      ['r'] = (long)a->room,   ['c'] = a->letter,     ['z'] = (long)a->item_size,
      ['f'] = a->file,         ['k'] = a->file,       ['F'] = (long)a->stream,
      ['v'] = (long)parts,     ['m'] = (long)&message,
      ['p'] = format,          ['P'] = format,        ['1'] = 1};
  const long seconds[128] = {['v'] = 1 + split, ['p'] = (long)a->from, ['P'] = LIST_AS_WORD(list)};
  // clang-format on
  long w[8] = {0}, *next = w;
  for (const char *letter = f->letters; *letter; letter++) {
    *next++ = values[(int)*letter];
    if (strchr(IS_64_BIT ? "vpP" : "vpPo", *letter)) {
      *next++ = seconds[(int)*letter];
    }
  }
  const long result = EntryOf(f)(w[0], w[1], w[2], w[3], w[4], w[5], w[6]);
  va_end(list);
  return f->kind == kFormat ? (int)result : f->kind == kMove ? 0 : result;
}

static inline long Invoke(const Function *f, const Arguments *a) {
  return InvokeWith(f, a, a->from);
}

#endif  // HARDENED_TEST_COPIES_CALLS_H_
