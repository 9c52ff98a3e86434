// On random correct arguments, in the heap and outside it, every function gives
// the result, errno and bytes that libc's own does. Lengths are exact, short or
// oversized, and I/O is on files, pipes, sockets and streams that fail. Each
// call prints a line.
//
// REQUIRES: glibc
// RUN: %build_both
// RUN: %clang_hardened -static %t.o -o %t.static
// RUN: %run %t.plain > %t.libc
// RUN: %preload %t.plain | diff %t.libc -
// RUN: %run %t.flag | diff %t.libc -
// RUN: %run %t.static | diff %t.libc -
// RUN: %env_opts=check_copies=0 %preload %t.plain | diff %t.libc -
// RUN: %env_opts=check_copies=0 %run %t.static | diff %t.libc -

#include "calls.h"

enum { kRounds = 300, kLongest = 600 };

static size_t Below(size_t limit) {
  return limit ? (size_t)lrand48() % limit : 0;
}

static unsigned Hash(const char *bytes, size_t size) {
  unsigned hash = 1;
  for (size_t i = 0; i < size; i++) {
    hash = hash * 16777619 + Peek(bytes + i);
  }
  return hash;
}

// Stands in for strlcpy and its kin, where libc has none.
static long Cut(const Function *f, const Arguments *a, size_t start,
                size_t length) {
  start = start < a->length ? start : a->length;
  for (size_t i = 0; i <= length && start + i < a->length; i++) {
    Put(f, a->to, start + i,
        start + i + 1 < a->length ? Peek(a->from + i * f->width) : 0);
  }
  return (long)(start + length);
}

typedef struct {
  const char *data;
  size_t left;
  int error;
} Source;

// Gives its data in small parts, and then fails.
static ssize_t ReadOrFail(void *cookie, char *to, size_t size) {
  Source *source = cookie;
  if (source->left == 0) {
    errno = source->error;
    return -1;
  }
  size = size < 100 ? size : 100;
  size = size < source->left ? size : source->left;
  memcpy(to, source->data, size);
  source->data += size;
  source->left -= size;
  return (ssize_t)size;
}

// Sometimes trades the file for a failing stream, or for a pipe.
static void Vary(const Function *f, Arguments *a, size_t size) {
  static Source source;
  const size_t choice = Below(4);
  if (choice == 0 && a->stream && IsInput(f)) {
    EXPECT(fclose(a->stream) == 0);
    a->file = -1;
    source = (Source){a->from, 0, EIO};
    a->stream =
        fopencookie(&source, "r", (cookie_io_functions_t){.read = ReadOrFail});
    (void)(Below(2) && fgetc(a->stream));  // It has had an error before.
    source = (Source){a->from, size, Below(2) ? EIO : EAGAIN};
  } else if (choice == 1 && f->kind >= kInput && !Takes(f, 'k')) {
    int ends[2];
    EXPECT(pipe2(ends, O_NONBLOCK) == 0);
    EXPECT(dup2(ends[!IsInput(f)], a->file) >= 0);
    EXPECT(dup2(ends[IsInput(f)], a->peer) >= 0);
    EXPECT(close(ends[0]) == 0 && close(ends[1]) == 0);
    EXPECT(!IsInput(f) ||
           syscall(SYS_write, a->peer, a->from, size) == (long)size);
  }
}

static void Try(const Function *f) {
  static _Alignas(16) char outside[2][4 * (3 * kLongest + 16)];
  const size_t scale = Below(4) ? 24 : kLongest, length = Below(scale),
               start = Appends(f) ? Below(scale) : 0;
  Arguments a = {.length = Below(scale), .item_size = 1 + Below(3)};
  a.letter = 'a' + (int)Below(30);
  const size_t asked = a.length * (Takes(f, 'z') ? a.item_size : 1);
  // The fewest characters that the call needs, of target and of source.
  size_t to = asked, from = asked > length ? asked : length + 1;
  const size_t whole = start + length + (f->kind != kInput);
  if (f->kind <= kAppendCut || f->kind == kFormat || IsInput(f)) {
    from = length + 1;
    to = !Takes(f, 'n') && !Takes(f, 'v') && !Takes(f, 'm') ? whole
         : f->kind == kAppend ? (length < asked ? whole : start + asked + 1)
         : f->kind == kPad || asked < whole ? asked
                                            : whole;
    to = Appends(f) && to <= start ? start + 1 : to;
  }
  to += Below(2) ? 0 : Below(8);
  a.room = to > asked ? to : asked;

  const size_t offset = Below(2) * Below(4) * f->width;
  const size_t bytes = offset + to * f->width;
  const bool in_heap[] = {Below(4) != 0, Below(4) != 0};
  char *target = in_heap[0] ? Allocate(bytes) : outside[0];
  char *source = in_heap[1] ? Allocate(from * f->width) : outside[1];
  a.to = memset(target, '#', bytes);
  a.to += offset;
  a.from = Fill(f, source, from);
  Put(f, source, length, 0);
  if (Appends(f)) {
    Put(f, Fill(f, a.to, start), start, 0);
  }
  if (IsInput(f)) {
    Put(f, source, Below(from), Below(2) ? '\n' : 0);
  }
  Open(f, &a, length);
  Vary(f, &a, length);
  const bool fails = f->kind >= kInput && Below(16) == 0;
  if (fails) {
    close(a.file);
  }

  errno = Below(2) ? EDOM : EILSEQ;
  long result = EntryOf(f) ? Invoke(f, &a) : Cut(f, &a, start, length);
  const int error = errno;
  const int state = a.stream ? 2 * !!ferror(a.stream) + !!feof(a.stream) : 0;
  if (f->kind <= kAppend || f->kind == kRange || f->kind == kLine) {
    result = result ? result - (long)a.to : -1;
  }
  // What is left of the input, or what came of the output.
  static char rest[4 * kLongest];
  long count;
  if (a.stream && IsInput(f)) {
    count = feof(a.stream) ? 0 : (long)fread(rest, 1, sizeof(rest), a.stream);
  } else if (IsInput(f)) {
    count = read(a.file, rest, sizeof(rest));
  } else {
    (void)(a.stream && fflush(a.stream));
    lseek(a.peer, 0, SEEK_SET);
    count = read(a.peer, rest, sizeof(rest));
  }
  printf(
      "%s heap=%d,%d room=%zu n=%zu data=%zu closed=%d: %ld errno=%d %d %x "
      "%x\n",
      f->symbol, in_heap[0], in_heap[1], to, asked, length, fails, result,
      error, state, Hash(target, bytes), Hash(rest, count < 0 ? 0 : count));
  (void)(a.stream ? fclose(a.stream) : close(a.file));
  close(a.peer);
  free(in_heap[0] ? target : NULL);
  free(in_heap[1] ? source : NULL);
}

int main(void) {
  EACH_CALL(f) {
    srand48(f - kCalls);
    for (int i = 0; i < kRounds; i++) {
      Try(f);
    }
  }
}
