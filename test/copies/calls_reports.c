// Every string, formatting and I/O function gives its exact report, with the
// bytes beyond the block untouched. Sizes are in characters; a block of 24 has
// no slack, and one of 131088 ends at its guard.
//
// REQUIRES: glibc
// RUN: %build_both
// RUN: %sweep --sizes 12,24,131088 {target,source}
// RUN: %sweep --sizes 12 {freed,empty,terminator,fortify,negative}
// RUN: %sweep --sizes 131088 {freed,at-guard}
// RUN: %sweep --sizes 17 --options check_copies=0 {unchecked,fortify}
// RUN: %clang_hardened -static %t.o -o %t.flag
// RUN: %sweep --only flag --sizes 12 \
// RUN:   {target,source,freed,empty,terminator,fortify}
// RUN: %sweep --only flag --sizes 131088 {target,at-guard}
// RUN: %sweep --only flag --sizes 17 --options check_copies=0 \
// RUN:   {unchecked,fortify}

#include "calls.h"

static Arguments a;
static const char *watched;
static char before[64];
static size_t watched_size;

static void Compare(UNUSED int number) {
  for (size_t i = 0; i < watched_size; i++) {
    EXPECT(Peek(watched + i) == (unsigned char)before[i]);
  }
}

static void Run(size_t index) {
  const Function *f = &kCalls[index];
  Open(f, &a, a.length - (f->kind == kLine));
  for (size_t i = 0; i < watched_size; i++) {
    before[i] = (char)Peek(watched + i);
  }
  const struct sigaction action = {.sa_handler = Compare};
  EXPECT(sigaction(SIGABRT, &action, NULL) == 0);
  Invoke(f, &a);
}

// A call that moves `length` characters, a terminator included, outside the
// heap.
static void Prepare(const Function *f, size_t length) {
  static _Alignas(16) char to[MIB], from[MIB];
  a = (Arguments){to, from, length, SIZE_MAX, 1, '!', -1, -1, NULL};
  Put(f, to, 0, 0);
  Put(f, Fill(f, from, length), length - 1, 0);
  watched_size = 0;
}

static char *NewTarget(const Function *f, size_t size) {
  char *block = Allocate(size * f->width);
  Put(f, block, 0, 0);
  return block;
}

// `count` is in characters. Input and swprintf cannot know the whole length, so
// they may give any from one past the block.
static void ExpectReport(const Function *f, const char *block, size_t size,
                         bool freed, bool writes, size_t count) {
  const char *kind = freed ? "use-after-free" : "heap-buffer-overflow";
  const Child child = RunChild(Run, f - kCalls);
  size_t bytes = count * f->width;
  const char *given = strstr(child.output, "WRITE of ");
  if (given && (IsInput(f) || (f->kind == kFormat && f->width > 1))) {
    const size_t told = strtoull(given + strlen("WRITE of "), NULL, 10);
    bytes = told > (freed ? 0 : size * f->width) && told < bytes ? told : bytes;
  }
  char text[256];
  (void)snprintf(text, sizeof(text),
                 "%s on address %p\n%s() with a %s of %zu byte%s at offset 0 "
                 "of a %s%zu-byte block\n",
                 kind, (void *)block, f->name, writes ? "WRITE" : "READ", bytes,
                 bytes == 1 ? "" : "s", freed ? "freed " : "", size * f->width);
  if (!Reported(&child, kind) || strstr(child.output, text) == NULL) {
    FAIL("%s: expected %sstatus %#x:\n%s", f->symbol, text, child.status,
         child.output);
  }
}

static void ExpectClean(const Function *f) {
  const Child child = RunChild(Run, f - kCalls);
  if (child.status != 0) {
    FAIL("%s: status %#x:\n%s", f->symbol, child.status, child.output);
  }
}

static bool Reads(const Function *f) {
  return Takes(f, 's') || f->kind == kOutput;
}

static bool Terminates(const Function *f) {
  return f->kind <= kAppendCut || f->kind == kFormat || f->kind == kLine;
}

static void Target(size_t size) {
  EACH_CALL(f) {
    if (f->kind != kOutput) {
      Prepare(f, size + 9);
      a.to = NewTarget(f, size);
      // What measures first moves nothing. Input may use one spare byte.
      const char *end = a.to + size * f->width;
      const size_t to_page_end = -(uintptr_t)end % PageSize();
      watched = f->kind < kFormat ? end - 8 : end + IsInput(f);
      watched_size =
          to_page_end < sizeof(before) ? to_page_end : sizeof(before);
      watched_size -= watched_size != 0;
      ExpectReport(f, a.to, size, false, true, size + 9);
    }
  }
}

static void Source(size_t size) {
  EACH_CALL(f) {
    if (Reads(f)) {
      Prepare(f, size + 9);
      a.from = Fill(f, Allocate(size * f->width), size);
      ExpectReport(f, a.from, size, false, false,
                   size + (f->kind <= kAppendCut ? 1 : 9));
    }
    if (Appends(f)) {
      Prepare(f, size + 9);
      a.to = Fill(f, Allocate(size * f->width), size);
      ExpectReport(f, a.to, size, false, false, size + 1);
    }
  }
}

// No character of the block may be touched, so a string fails at its first.
static void Unusable(size_t size, bool freed) {
  EACH_CALL(f) {
    char *block = Allocate(size * f->width);
    free(freed ? Hide(block) : NULL);
    // __fgets_chk writes nothing for a length of 1.
    if (f->kind != kOutput && (freed || f->kind != kLine || !Takes(f, 'r'))) {
      Prepare(f, freed ? 4 : 1);
      a.to = block;
      ExpectReport(f, block, size, freed, !Appends(f),
                   Appends(f) ? 1 : a.length);
    }
    if (Reads(f)) {
      Prepare(f, 4);
      a.from = block;
      ExpectReport(f, block, size, freed, false, f->kind <= kAppendCut ? 1 : 4);
    }
  }
}

static void Freed(size_t size) { Unusable(size, true); }
static void Empty(UNUSED size_t size) { Unusable(0, false); }

static void UseNegativeLength(size_t choice) {
  static const char text[64];
  int ends[2];
  EXPECT(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
  EXPECT(write(ends[1], text, sizeof(text)) == sizeof(text));
  char *block = Allocate(12);
  const size_t length = HideSize(SIZE_MAX);
  SAY("%zd bytes", choice == 0   ? recv(ends[0], block, length, 0)
                   : choice == 1 ? send(ends[1], block, length, 0)
                   : choice == 2 ? read(ends[0], block, length)
                                 : write(ends[1], block, length));
}

// The calls in which the kernel may accept a length of -1.
static void Negative(UNUSED size_t size) {
  for (size_t choice = 0; choice < (IS_64_BIT ? 2 : 4); choice++) {
    const Child child = RunChild(UseNegativeLength, choice);
    EXPECT_CHILD(child, Reported(&child, "heap-buffer-overflow"));
  }
}

static void TerminateAndUse(size_t index) {
  const Function *f = &kCalls[index];
  Run(index);
  wchar_t copy[64];
  if (f->width == 1) {
    EXPECT(stpcpy((char *)copy, a.to) == (char *)copy + a.length - 1);
  } else {
    EXPECT(wcpcpy(copy, (wchar_t *)a.to) == copy + a.length - 1);
  }
  free(a.to);
}

static void Terminator(size_t size) {
  EACH_CALL(f) {
    if (Terminates(f)) {
      Prepare(f, size + 1);
      a.to = NewTarget(f, size);
      RunCleanChild(TerminateAndUse, f - kCalls);
    }
  }
}

static void AtGuard(size_t size) {
  EACH_CALL(f) {
    if (Terminates(f)) {
      Prepare(f, size + 1);
      a.to = NewTarget(f, size);
      ExpectReport(f, a.to, size, false, true, size + 1);
    }
  }
}

static void Unchecked(size_t size) {
  EACH_CALL(f) {
    Prepare(f, size + 2);
    a.to = NewTarget(f, size);
    if (Reads(f)) {
      a.from = Fill(f, Allocate(size * f->width), size);
    }
    ExpectClean(f);
  }
}

// The room is that of a field within a block, or of memory outside the heap.
static void Fortify(size_t size) {
  EACH_CALL(f) {
    for (int in_heap = 0; in_heap <= 1 && Takes(f, 'r'); in_heap++) {
      Prepare(f, size + 1);
      a.to = in_heap ? NewTarget(f, 4 * size) : a.to;
      a.room = size;
      const Child child = RunChild(Run, f - kCalls);
      if (WTERMSIG(child.status) != SIGABRT ||
          !strstr(child.output, "buffer overflow detected")) {
        FAIL("%s: status %#x:\n%s", f->symbol, child.status, child.output);
      }
    }
  }
}

SCENARIOS({"target", Target}, {"source", Source}, {"freed", Freed},
          {"empty", Empty}, {"terminator", Terminator}, {"at-guard", AtGuard},
          {"unchecked", Unchecked}, {"fortify", Fortify},
          {"negative", Negative})
