// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The checked functions that format into a buffer. Each formats once, straight
// into its target, and is kept from writing beyond the block.

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <wchar.h>

#include "copies/checked_call.h"
#include "errors/errors.h"
#include "platform/mapping.h"

#if defined(__GLIBC__)
#include <obstack.h>
#endif

#if defined(__GLIBC__) && !defined(HARDENED_SHARED)
// glibc's other names for its functions, which a static link still reaches.
extern "C" {
int _IO_vsprintf(char *, const char *, va_list);
int __vsnprintf(char *, size_t, const char *, va_list);
int __vswprintf_chk(wchar_t *, size_t, int, size_t, const wchar_t *, va_list);
__attribute__((weak)) int __vsnprintf_internal(char *, size_t, const char *,
                                               va_list, unsigned);
}
#endif

namespace __hardened {

#if defined(__GLIBC__) || defined(HARDENED_SHARED)
namespace {

[[maybe_unused]] decltype(auto) ArgumentsOf(const CheckedCall &call) {
  return ArgumentsOfWord(call.words[call.function().format + 1]);
}

#if defined(HARDENED_SHARED)
// Only a _chk form can be missing, under a libc that has none.
int FormatStatically(const CheckedCall &) { FailFortification(); }
#else
int FormatStatically(const CheckedCall &call) {
  const uptr format = call.words[call.function().format];
  const auto flag = static_cast<int>(call.words[call.function().flags]);
  const bool is_bounded = call.Has(call.function().length);
  if (call.width() > 1)
    return __vswprintf_chk(At<wchar_t>(call.target()), call.length(), flag,
                           call.room(), At<wchar_t>(format), ArgumentsOf(call));
  char *target = At<char>(call.target());
  if (!is_bounded && !call.Has(call.function().room))
    return _IO_vsprintf(target, At<char>(format), ArgumentsOf(call));
  if (is_bounded && call.length() > call.room())
    FailFortification();
  constexpr unsigned kFortify = 2;
  const uptr size = Min(call.length(), call.room());
  const int length =
      flag > 0 && __vsnprintf_internal
          ? __vsnprintf_internal(target, size, At<char>(format),
                                 ArgumentsOf(call), kFortify)
          : __vsnprintf(target, size, At<char>(format), ArgumentsOf(call));
  if (!is_bounded && length >= 0 && static_cast<uptr>(length) >= size)
    FailFortification();
  return length;
}
#endif

int Make(const CheckedCall &call) {
  return call.HasNext() ? static_cast<int>(call.CallNext())
                        : FormatStatically(call);
}

// How many characters fit, counting a tolerated terminator just past the block.
uptr Fitting(const Bounds &bounds, uptr width) {
  return (bounds.room + Min(width, bounds.spare)) / width;
}

int FormatBounded(const CheckedCall &call, const Bounds &bounds) {
  const uptr width = call.width(), most = call.length();
  if (most <= bounds.room / width || most > call.room())
    return Make(call);
  const uptr fitting = Min(most, Fitting(bounds, width));
  const int saved_errno = errno;
  // swprintf gives -1 both for text that was cut and for an error. An error
  // sets EILSEQ, or leaves the buffer unfilled. So a stale EILSEQ is cleared
  // first, unless the format may print it with %m.
  if (width > 1 && saved_errno == EILSEQ &&
      !wcschr(At<wchar_t>(call.words[call.function().format]), L'm'))
    errno = 0;
  const int length = Make(call.Into(call.target(), fitting));
  const bool was_cut =
      length < 0 && width > 1 && errno != EILSEQ &&
      wcsnlen(At<wchar_t>(call.target()), fitting) + 1 >= fitting;
  errno = errno ? errno : saved_errno;
  if (length >= 0 || was_cut)
    CheckWrite(call.target(), bounds,
               Min<uptr>(most, (was_cut ? fitting : length) + 1) * width, width,
               call.call);
  return length;
}

// Makes a sprintf as an snprintf that is bounded by the block. Not for glibc's
// plain sprintf: see FormatInPlace.
int FormatWithLength(const CheckedCall &call, const Bounds &bounds) {
  const Function &function = call.function();
  CheckedCall bounded = call;
  bounded.id = call.Has(function.room) ? kId___vsnprintf_chk : kId_vsnprintf;
  if (call.Has(function.flags))
    bounded.words[bounded.function().flags] = call.words[function.flags];
  bounded.words[bounded.function().format] = call.words[function.format];
  bounded.words[bounded.function().format + 1] =
      call.words[function.format + 1];
  const uptr most =
      Min<uptr>(Min(Fitting(bounds, 1), call.room()), __INT_MAX__);
  const int length = Make(bounded.Into(call.target(), most));
  const uptr size = Max(length, 0) + uptr{1};
  CheckWrite(call.target(), bounds, size, 1, call.call);
  if (size > call.room())
    FailFortification();
  return length;
}

#if defined(__GLIBC__)
// glibc's snprintf first clears the target, which its plain sprintf does not:
// programs rely on that in sprintf(text, "%s and more", text). Formatting into
// an obstack does not clear the target either, and asks for a new chunk before
// it overflows.
int FormatInPlace(const CheckedCall &call, const Bounds &bounds) {
  const uptr most =
      Min<uptr>(Max<uptr>(Fitting(bounds, 1), 1) - 1, __INT_MAX__);
  char *target = At<char>(call.target()), unused;
  struct Overflow {
    const CheckedCall &call;
    uptr least_size;
  } overflow = {call, most + 2};
  obstack text = {};
  text.object_base = text.next_free = most ? target : &unused;
  text.chunk_limit = text.object_base + Max<uptr>(most, 1);
  text.maybe_empty_object = text.use_extra_arg = 1;
  text.extra_arg = &overflow;
  // Called when the text overflows the block. Formatting goes on in a new
  // mapping, only so that the report can give the whole length.
  text.chunkfun = [](void *argument, long size) {
    const auto *failed = static_cast<Overflow *>(argument);
    const uptr chunk =
        Map(0, RoundUpToPage(size), Access::kReadWrite, Accounting::kPooled);
    if (chunk)
      return At<_obstack_chunk>(chunk);
    const InsideHeap inside;
    ReportBadCopy(failed->call.target(), failed->least_size, true,
                  failed->call.call);
  };
  text.freefun = [](void *, _obstack_chunk *chunk) {
    Unmap(AddressOf(chunk),
          RoundUpToPage(AddressOf(chunk->limit)) - AddressOf(chunk));
  };
  const int length = obstack_vprintf(
      &text, At<char>(call.words[call.function().format]), ArgumentsOf(call));
  // After an error, the text so far stands.
  const uptr size = text.next_free - text.object_base;
  CheckWrite(call.target(), bounds, size + 1, 1, call.call);
  target[size] = '\0';
  return length;
}
#endif

}  // namespace

uptr CallOnFormat(const CheckedCall &call) {
  const Bounds bounds = call.BoundsOfTarget();
  if (bounds.is_foreign())
    return Make(call);
  if (call.Has(call.function().length))
    return FormatBounded(call, bounds);
#if defined(__GLIBC__)
  if (!call.Has(call.function().room))
    return FormatInPlace(call, bounds);
#endif
  return FormatWithLength(call, bounds);
}

#else

uptr CallOnFormat(const CheckedCall &) { __builtin_trap(); }

#endif

}  // namespace __hardened
