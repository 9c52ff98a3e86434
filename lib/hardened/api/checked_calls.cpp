// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Defines every function of checked_calls.inc.

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>

#include "api/checked_call.h"
#include "api/entry.h"
#include "copies/copy_check.h"

extern "C" [[noreturn]] __attribute__((weak)) void __chk_fail();

// Both glibc and musl have this form of pthread_cleanup_push, which needs no
// exceptions.
extern "C" void PushCleanup(void *, void (*)(void *),
                            void *) asm("_pthread_cleanup_push");
extern "C" void PopCleanup(void *, int) asm("_pthread_cleanup_pop");

namespace __hardened {

constexpr Function kFunctions[] = {
#define HARDENED_CHECKED(symbol, name, shape, letters, detail) \
  Describe(shape, letters, detail),
#define HARDENED_UNEXPORTED HARDENED_CHECKED
#define HARDENED_VARIADIC(...)
#include "api/checked_calls.inc"
};

HARDENED_FROZEN uptr next_checked[kFunctionCount];
HARDENED_FROZEN static bool has_looked;

HARDENED_COLD void FindCheckedFunctions() {
  FindNextDefinitions(
#define HARDENED_CHECKED(symbol, ...) #symbol "\0"
#define HARDENED_UNEXPORTED HARDENED_CHECKED
#define HARDENED_VARIADIC(...)
#include "api/checked_calls.inc"
      , next_checked);
  has_looked = true;
}

ScopedCleanup::ScopedCleanup(void (*action)(void *), void *argument) {
  PushCleanup(record_, action, argument);
}

ScopedCleanup::~ScopedCleanup() { PopCleanup(record_, 1); }

void FailFortification() {
  if (__chk_fail)
    __chk_fail();
  abort();
}

NOINLINE static uptr Dispatch(CheckedCall *call) {
  // A library may call before our constructor has run.
  if (UNLIKELY(!has_looked))
    FindCheckedFunctions();
  call->checks = is_serving.LoadAcquire() && options().check_copies;
  if (!call->checks && call->HasNext())
    return call->CallNext();
  const Shape shape = call->function().shape;
  return shape < kFormat    ? CallOnStrings(*call)
         : shape < kReceive ? CallOnStream(*call)
                            : CallOnDescriptor(*call);
}

NOINLINE static uptr RoomAt(uptr address) {
  return Max<sptr>(QuickRoomAt(address), 0);
}

// Whether the call plainly stays within its blocks, as most do.
template <FunctionId kId>
ALWAYS_INLINE bool IsPlainlySafe(const uptr *words) {
  constexpr Function f = kFunctions[kId];
  constexpr bool is_string = f.shape < kFormat;
  constexpr bool is_bounded = f.length != Function::kNone &&
                              f.shape != kAppendString && f.shape != kCopyCut &&
                              f.shape != kAppendCut;
  if ((f.shape <= kFormat && (f.detail & kWide)) ||
      !(is_bounded || f.shape == kCopyString) || f.vector != Function::kNone ||
      f.address != Function::kNone || !quick_copy_limit || !next_checked[kId])
    return false;
  const uptr to =
      f.target == Function::kNone ? kUnlimited : RoomAt(words[f.target]);
  const uptr from =
      f.source == Function::kNone ? kUnlimited : RoomAt(words[f.source]);
  const uptr room = Min(to, from);
  if (f.shape == kCopyString)
    return room == kRoomOutside ||
           strnlen(At<const char>(words[f.source]), room) < room;
  uptr size =
      f.length_is_int ? static_cast<u32>(words[f.length]) : words[f.length];
  if (!is_string && f.item_size != Function::kNone &&
      __builtin_mul_overflow(size, words[f.item_size], &size))
    return false;
  return size <= room;
}

// A word is read only if the function has that argument.
template <FunctionId kId, typename... Words>
ALWAYS_INLINE uptr Enter(Call caller, Words... words) {
  CheckedCall call;
  call.id = kId;
  call.call = caller;
  uptr index = 0;
  ((call.words[index] = index < kFunctions[kId].count ? words : 0, ++index),
   ...);
  for (; index <= kMostArguments; ++index)
    call.words[index] = 0;
  return LIKELY(IsPlainlySafe<kId>(call.words)) ? call.CallNext()
                                                : Dispatch(&call);
}

}  // namespace __hardened

using namespace __hardened;  // NOLINT(google-build-using-namespace)

// The symbols are given in assembly, since libc's headers declare other types.
#define HARDENED_CHECKED(symbol, name, ...)                                \
  extern "C" HARDENED_EXPORT uptr Checked_##symbol(                        \
      uptr, uptr, uptr, uptr, uptr, uptr, uptr) asm(#symbol);              \
  uptr Checked_##symbol(uptr a, uptr b, uptr c, uptr d, uptr e, uptr f,    \
                        uptr g) {                                          \
    return Enter<kId_##symbol>(HARDENED_CALL(#name), a, b, c, d, e, f, g); \
  }
#define HARDENED_UNEXPORTED(...)

// The last named argument is always the format.
#define HARDENED_WORDS_2(type) type a
#define HARDENED_WORDS_3(type) type a, type b
#define HARDENED_WORDS_4(type) type a, type b, type c
#define HARDENED_WORDS_5(type) type a, type b, type c, type d
#define HARDENED_VARIADIC(symbol, name, count, v_form)                      \
  extern "C" HARDENED_EXPORT uptr Checked_##symbol(                         \
      HARDENED_WORDS_##count(uptr), uptr, ...) asm(#symbol);                \
  uptr Checked_##symbol(HARDENED_WORDS_##count(uptr), uptr format, ...) {   \
    va_list rest;                                                           \
    va_start(rest, format);                                                 \
    const uptr result =                                                     \
        Enter<kId_##v_form>(HARDENED_CALL(#name), HARDENED_WORDS_##count(), \
                            format, AddressOf(&rest));                      \
    va_end(rest);                                                           \
    return result;                                                          \
  }
#include "api/checked_calls.inc"
