// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The checked functions of streams: fread, fgets and fwrite. A length that
// exceeds the block is no error while the data fits.

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "copies/checked_call.h"
#include "platform/copy.h"

#if defined(__GLIBC__) || defined(HARDENED_SHARED)

#if !defined(HARDENED_SHARED)
// glibc's other names for its functions, which a static link still reaches.
extern "C" {
size_t _IO_fread(void *, size_t, size_t, FILE *);
size_t _IO_fwrite(const void *, size_t, size_t, FILE *);
char *_IO_fgets(char *, int, FILE *);
}
#endif

namespace __hardened {
namespace {

#if defined(HARDENED_SHARED)
// Only a _chk form can be missing, under a libc that has none.
uptr CallStatically(const CheckedCall &) { FailFortification(); }
#else
// The _unlocked forms take the stream's lock here, which is recursive.
uptr CallStatically(const CheckedCall &call) {
  const Function &function = call.function();
  FILE *stream = At<FILE>(call.words[function.count - 1]);
  const uptr item_size = call.words[function.item_size];
  if (function.shape == kWriteItems)
    return _IO_fwrite(At<void>(call.source()), item_size, call.length(),
                      stream);
  if (function.shape == kReadLine)
    return AddressOf(_IO_fgets(At<char>(call.target()),
                               static_cast<int>(call.length()), stream));
  if (item_size && call.length() > call.room() / item_size &&
      call.Has(function.room))
    FailFortification();
  return _IO_fread(At<void>(call.target()), item_size, call.length(), stream);
}
#endif

uptr Make(const CheckedCall &call) {
  return call.HasNext() ? call.CallNext() : CallStatically(call);
}

// Takes the stream's lock, for a call that is made in pieces.
FILE *LockStream(const CheckedCall &call) {
  FILE *stream = At<FILE>(call.words[call.function().count - 1]);
  flockfile(stream);
  return stream;
}

void UnlockStream(void *stream) { funlockfile(static_cast<FILE *>(stream)); }

uptr ReadItems(const CheckedCall &call, const Bounds &bounds) {
  const uptr item_size = call.words[call.function().item_size],
             size = item_size * call.length();
  if (size <= bounds.room || size > call.room())
    return Make(call);
  const ScopedCleanup unlock(UnlockStream, LockStream(call));
  const uptr got = Make(call.Into(call.target(), bounds.room));
  char more = 0;
  if (got == bounds.room && Make(call.Into(AddressOf(&more), 1)))
    CheckWrite(call.target(), bounds, got + 1, 0, call.call);
  return got / item_size;
}

// Whether fgets returns what it has when a read would block.
#if defined(__GLIBC__)
constexpr bool kKeepsPartialLine = true;
#else
constexpr bool kKeepsPartialLine = false;
#endif

struct Piece {
  uptr length;
  bool failed;
};

// Reads at most `most` characters of a line to `text`, which has room for one
// more. They may include zero bytes.
Piece ReadPiece(const CheckedCall &call, char *text, uptr most) {
  constexpr char kUnwritten = '\xff';
  FillBytes(text, kUnwritten, most + 1);
  if (Make(call.Into(AddressOf(text), most + 1)))
    return {AddressOf(memrchr(text, 0, most + 1)) - AddressOf(text), false};
  while (most && text[most - 1] == kUnwritten)
    --most;
  return {most, true};
}

// An fgets whose length exceeds its block. Reads through a buffer on the stack,
// since only a buffer of known contents shows how much was read.
uptr ReadLine(const CheckedCall &call, const Bounds &bounds) {
  const uptr most = call.length();
  if (most == 1 && call.Has(call.function().room))
    return 0;  // As glibc's _chk forms do, unlike its plain ones.
  if (most <= Min(bounds.room, call.room()) ||
      (bounds.is_foreign() && call.HasNext()))
    return Make(call);
  FILE *stream = LockStream(call);
  const ScopedCleanup unlock(UnlockStream, stream);
  const uptr room = Min(Min(bounds.room, most), call.room());
  uptr length = 0;
  for (bool goes_on = true; goes_on && length + 1 < most;) {
    // Ask for at most one character beyond the room, so that the report does
    // not wait for further input.
    char text[256];
    const uptr wanted =
        Min(Min(sizeof(text), most - length) - 1, room - length + 1);
    const Piece piece = ReadPiece(call, text, wanted);
    const uptr end = length + piece.length;
    CheckWrite(call.target(), bounds, end + !piece.failed, !piece.failed,
               call.call);
    if (end + !piece.failed > call.room())
      FailFortification();
    CopyBytes(call.target() + length, AddressOf(text), piece.length);
    if (piece.failed &&
        (!length || !(feof(stream) || (kKeepsPartialLine && errno == EAGAIN))))
      return 0;
    length = end;
    goes_on = piece.length == wanted && text[wanted - 1] != '\n';
  }
  CheckWrite(call.target(), bounds, length + 1, 1, call.call);
  At<char>(call.target())[length] = '\0';
  return call.target();
}

}  // namespace

uptr CallOnStream(const CheckedCall &call) {
  const Function &function = call.function();
  if (function.shape == kWriteItems) {
    if (call.checks)
      CheckRead(call.source(), call.words[function.item_size] * call.length(),
                call.call);
    return Make(call);
  }
  const Bounds bounds = call.BoundsOfTarget();
  return function.shape == kReadLine ? ReadLine(call, bounds)
         : bounds.is_foreign()       ? Make(call)
                                     : ReadItems(call, bounds);
}

}  // namespace __hardened

#else

__hardened::uptr __hardened::CallOnStream(const CheckedCall &) {
  __builtin_trap();
}

#endif
