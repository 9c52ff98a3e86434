// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Defines every function of checked_calls.inc.

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <wchar.h>

#include "copies/checked_call.h"
#include "copies/copy_check.h"
#include "interpose/routes.h"
#include "platform/copy.h"
#include "platform/symbol_table.h"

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
#include "copies/checked_calls.inc"
};

HARDENED_FROZEN uptr next_checked[kFunctionCount];
HARDENED_FROZEN static bool has_looked;
// Whether the next strcpy and wcscpy are libc's, for which memmove can stand
// in.
HARDENED_FROZEN static bool may_move_strings;

HARDENED_COLD static void FindNextChecked() {
  FindNextDefinitions(
#define HARDENED_CHECKED(symbol, ...) #symbol "\0"
#define HARDENED_UNEXPORTED HARDENED_CHECKED
#define HARDENED_VARIADIC(...)
#include "copies/checked_calls.inc"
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
    FindNextChecked();
  call->checks = checks_copies;
  if (!call->checks && call->HasNext())
    return call->CallNext();
  const Shape shape = call->function().shape;
  return shape < kFormat    ? CallOnStrings(*call)
         : shape == kFormat ? CallOnFormat(*call)
         : shape < kReceive ? CallOnStream(*call)
                            : CallOnDescriptor(*call);
}

// In bytes, and kRoomOutside for memory that is not the heap's.
struct Rooms {
  uptr to, from;
};

NOINLINE static uptr RoomAt(uptr address) {
  return Max<sptr>(QuickRoomAt(address), 0);
}

NOINLINE static Rooms RoomsAt(uptr to, uptr from) {
  return {static_cast<uptr>(Max<sptr>(QuickRoomAt(to), 0)),
          static_cast<uptr>(Max<sptr>(QuickRoomAt(from), 0))};
}

// Whether the call plainly stays within its blocks, as most do. If it has
// measured a string to copy, it stores its size in `string_bytes`.
template <FunctionId kId>
ALWAYS_INLINE bool IsPlainlySafe(const uptr *words, uptr *string_bytes) {
  constexpr Function f = kFunctions[kId];
  constexpr u8 kNone = Function::kNone;
  constexpr uptr kWidth =
      f.shape <= kFormat && (f.detail & kWide) ? sizeof(wchar_t) : 1;
  if (f.vector != kNone || f.message != kNone || f.address != kNone ||
      !quick_copy_limit)
    return false;
  const uptr target = words[f.target], source = words[f.source];
  // Plain copies and string copies are so quick in libc that an extra call
  // would be measurable, so their look-up is inlined.
  if (f.shape == kCopy)
    return words[f.length] < kMaxAllocationSize / kWidth &&
           IsSurelyWithinBlock(source, words[f.length] * kWidth) &&
           IsSurelyWithinBlock(target, words[f.length] * kWidth);
  if (f.shape == kCopyString) {
    const sptr room = Min(QuickRoomAt(target), QuickRoomAt(source));
    if (UNLIKELY(static_cast<uptr>(room) >= kMaxAllocationSize))
      return room == kRoomOutside;
    const uptr most = static_cast<uptr>(room) / kWidth;
    const uptr length = LengthOf(source, most, kWidth);
    *string_bytes = (length + 1) * kWidth;
    return length < most;
  }
  const Rooms rooms = f.target == kNone   ? Rooms{kRoomOutside, RoomAt(source)}
                      : f.source == kNone ? Rooms{RoomAt(target), kRoomOutside}
                                          : RoomsAt(target, source);
  uptr most = f.length == kNone ? kUnlimited
              : f.length_is_int ? static_cast<u32>(words[f.length])
                                : words[f.length];
  if (f.item_size != kNone &&
      __builtin_mul_overflow(most, words[f.item_size], &most))
    return false;
  if (Min(rooms.to, rooms.from) == kRoomOutside)
    return true;
  uptr to = rooms.to / kWidth;
  const uptr from = rooms.from / kWidth;
  const auto ends_within = [source](uptr room) {
    return LengthOf(source, room, kWidth) < room;
  };
  switch (f.shape) {
    case kAppendString:
      to -= rooms.to == kRoomOutside ? 0 : LengthOf(target, to, kWidth);
      return (most < to && most <= from) || ends_within(Min(to, from));
    case kPadString:
      return most <= to && (most <= from || ends_within(from));
    case kCopyCut:
    case kAppendCut:
      return most <= to && ends_within(from);
    default:
      return most <= Min(to, from);
  }
}

// This is a separate function so that a plainly safe call needs no room on the
// stack.
template <typename... Words>
NOINLINE static uptr Examine(FunctionId id, const char *name, uptr pc,
                             Words... words) {
  CheckedCall call = {id, false, {name, pc}, {words...}};
  return Dispatch(&call);
}

template <FunctionId kId, typename... Words>
ALWAYS_INLINE uptr CallNext(Words... words) {
  return reinterpret_cast<uptr (*)(Words...)>(next_checked[kId])(words...);
}

// A word is read only if the function has that argument.
template <FunctionId kId, typename... Words>
ALWAYS_INLINE uptr Enter(const char *name, const Words &...given) {
  uptr index = 0;
  const uptr words[kMostArguments + 1] = {
      (index++ < kFunctions[kId].count ? given : 0)...};
  uptr string_bytes = 0;
  if (kFunctions[kId].count < kMostArguments &&
      LIKELY(next_checked[kId] && IsPlainlySafe<kId>(words, &string_bytes))) {
    // libc would search for the string's end a second time.
    if ((kId == kId_strcpy || kId == kId_wcscpy) && string_bytes &&
        LIKELY(may_move_strings))
      return AddressOf(libc_copies.move(At<void>(words[0]), At<void>(words[1]),
                                        string_bytes));
    return kFunctions[kId].count <= 3
               ? CallNext<kId>(words[0], words[1], words[2])
               : CallNext<kId>(words[0], words[1], words[2], words[3], words[4],
                               words[5]);
  }
  const uptr pc = AddressOf(__builtin_return_address(0));
  if (kFunctions[kId].count <= 3)
    return Examine(kId, name, pc, words[0], words[1], words[2]);
  return Examine(kId, name, pc, words[0], words[1], words[2], words[3],
                 words[4], words[5], words[6]);
}

}  // namespace __hardened

using namespace __hardened;  // NOLINT(google-build-using-namespace)

// The symbols are given in assembly, since libc's headers declare other types.
#define HARDENED_CHECKED(symbol, name, ...)                             \
  extern "C" HARDENED_EXPORT uptr Checked_##symbol(HARDENED_WORDS) asm( \
      #symbol);                                                         \
  uptr Checked_##symbol(HARDENED_WORDS) {                               \
    HARDENED_NAME_WORDS(kFunctions[kId_##symbol].count);                \
    return Enter<kId_##symbol>(#name, a, b, c, d, e, f, g);             \
  }
#define HARDENED_ROUTED(symbol, name, ...)                  \
  HARDENED_DEFINE_ROUTED(uptr, symbol, HARDENED_WORDS) {    \
    HARDENED_NAME_WORDS(kFunctions[kId_##symbol].count);    \
    return Enter<kId_##symbol>(#name, a, b, c, d, e, f, g); \
  }
#define HARDENED_UNEXPORTED(...)

// The last named argument is always the format.
#define HARDENED_WORDS_2(type) type a
#define HARDENED_WORDS_3(type) type a, type b
#define HARDENED_WORDS_4(type) type a, type b, type c
#define HARDENED_WORDS_5(type) type a, type b, type c, type d
#define HARDENED_VARIADIC(symbol, name, count, v_form)                       \
  HARDENED_DEFINE_ROUTED(uptr, symbol, HARDENED_WORDS_##count(uptr),         \
                         uptr format, ...) {                                 \
    va_list rest;                                                            \
    va_start(rest, format);                                                  \
    const uptr result = Enter<kId_##v_form>(#name, HARDENED_WORDS_##count(), \
                                            format, WordOfArguments(rest));  \
    va_end(rest);                                                            \
    return result;                                                           \
  }
#include "copies/checked_calls.inc"

HARDENED_COLD void __hardened::FindCheckedFunctions() {
  FindNextChecked();
  uptr libcs[2] = {};
  FindDefinitionsIn(kLibcNames, "strcpy\0wcscpy\0", libcs);
  may_move_strings = libc_copies.move && next_checked[kId_strcpy] == libcs[0] &&
                     next_checked[kId_wcscpy] == libcs[1];
#if defined(__GLIBC__) || defined(HARDENED_SHARED)
  const Route routes[] = {
#define HARDENED_CHECKED(...)
#define HARDENED_UNEXPORTED(...)
#define HARDENED_ROUTED(symbol, ...) \
  HARDENED_ROUTE(symbol, &next_checked[kId_##symbol]),
#define HARDENED_VARIADIC(symbol, ...) HARDENED_ROUTE(symbol, nullptr),
#include "copies/checked_calls.inc"
  };
  static_assert(ARRAY_SIZE(routes) <= kMostRoutes);
  SetRoutes(
#define HARDENED_CHECKED(...)
#define HARDENED_UNEXPORTED(...)
#define HARDENED_ROUTED(symbol, ...) #symbol "\0"
#define HARDENED_VARIADIC HARDENED_ROUTED
#include "copies/checked_calls.inc"
      , routes, ARRAY_SIZE(routes));
#endif
}
