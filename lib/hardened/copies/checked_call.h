// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// One call of a function in checked_calls.inc. All their arguments are integers
// or pointers, so a call is an array of words, and the table says which is
// which.

#pragma once

#include <string.h>
#include <wchar.h>

#include "copies/bounds.h"

namespace __hardened {

enum Shape : u8 {
  kCopyString,
  kPadString,
  kAppendString,
  kCopyCut,
  kAppendCut,
  kCopyUntil,
  kCopy,
  kFill,    // CallOnStrings
  kFormat,  // CallOnFormat
  kReadItems,
  kReadLine,
  kWriteItems,  // CallOnStream
  kReceive,
  kSend,  // CallOnDescriptor
};

// Details of a string function.
constexpr u16 kWide = 1, kGivesEnd = 2;

enum FunctionId : u8 {
#define HARDENED_CHECKED(symbol, ...) kId_##symbol,
#define HARDENED_UNEXPORTED HARDENED_CHECKED
#define HARDENED_VARIADIC(...)
#include "copies/checked_calls.inc"
  kFunctionCount
};

constexpr uptr kMostArguments = 7;

struct Function {
  // An argument that the function lacks is at this index, and reads as 0.
  static constexpr u8 kNone = kMostArguments;

  Shape shape;
  u16 detail;
  u8 count, target, source, length, room, item_size, letter, flags, vector,
      message, address, format, offset;
  bool length_is_int;
};

class CheckedCall {
 public:
  const Function &function() const;
  bool Has(u8 argument) const { return argument != Function::kNone; }
  uptr target() const { return words[function().target]; }
  uptr source() const { return words[function().source]; }
  uptr width() const { return function().detail & kWide ? sizeof(wchar_t) : 1; }
  // The length argument: kUnlimited if there is none, and 0 for a negative int.
  uptr length() const;
  // The target's size as the compiler passed it to a _chk form, or kUnlimited.
  uptr room() const {
    return Has(function().room) ? words[function().room] : kUnlimited;
  }

  Bounds BoundsOfTarget() const {
    return checks ? BoundsOf(target()) : kForeign;
  }
  // The same call, but for another target of `length` characters.
  CheckedCall Into(uptr target, uptr length) const;

  // Whether a later library has the function, as libc does unless it is static.
  bool HasNext() const;
  uptr CallNext() const;

  FunctionId id;
  bool checks;  // False under check_copies=0, and before start-up.
  Call call;
  uptr words[kMostArguments + 1];
};

// The length of a string of wide or plain characters, up to `most`.
ALWAYS_INLINE uptr LengthOf(uptr string, uptr most, uptr width) {
  // Some of libc's routines add the bound to the address.
  most = Min(most, kIs32Bit ? ~string / width : kMaxAllocationSize);
  return width == 1 ? strnlen(At<const char>(string), most)
                    : wcsnlen(At<const wchar_t>(string), most);
}

// Each checks the call, makes it, and returns its result.
uptr CallOnStrings(const CheckedCall &call);
uptr CallOnFormat(const CheckedCall &call);
uptr CallOnStream(const CheckedCall &call);
uptr CallOnDescriptor(const CheckedCall &call);

// Calls `action` at the end of its scope, or if the thread is cancelled in it.
class ScopedCleanup {
 public:
  ScopedCleanup(void (*action)(void *), void *argument);
  ~ScopedCleanup();
  ScopedCleanup(const ScopedCleanup &) = delete;
  void operator=(const ScopedCleanup &) = delete;

 private:
  uptr record_[4];  // libc's.
};

// Ends the process as _FORTIFY_SOURCE does.
[[noreturn]] void FailFortification();

// Part of start-up.
void FindRangeFunctions();
void FindCheckedFunctions();

constexpr Function Describe(Shape shape, const char *letters, u16 detail) {
  const auto at = [letters](char wanted) {
    u8 index = 0;
    while (letters[index] && letters[index] != wanted)
      ++index;
    return letters[index] || !wanted ? index : Function::kNone;
  };
  const bool is_int = at('i') != Function::kNone;
  return {shape,   detail,  at('\0'), at('d'), at('s'), at(is_int ? 'i' : 'n'),
          at('r'), at('z'), at('c'),  at('f'), at('v'), at('m'),
          at('a'), at('p'), at('o'),  is_int};
}

extern HARDENED_HIDDEN const Function kFunctions[kFunctionCount];
extern HARDENED_HIDDEN uptr next_checked[kFunctionCount];

inline const Function &CheckedCall::function() const { return kFunctions[id]; }

inline uptr CheckedCall::length() const {
  const uptr word = words[function().length];
  return !Has(function().length)    ? kUnlimited
         : function().length_is_int ? Max(static_cast<int>(word), 0)
                                    : word;
}

inline CheckedCall CheckedCall::Into(uptr target, uptr length) const {
  CheckedCall call = *this;
  call.words[function().target] = target;
  call.words[function().length] = length;
  if (Has(function().room))
    call.words[function().room] = length;
  if (Has(function().item_size))
    call.words[function().item_size] = 1;
  return call;
}

inline bool CheckedCall::HasNext() const { return next_checked[id]; }

inline uptr CheckedCall::CallNext() const {
  using Next = uptr (*)(uptr, uptr, uptr, uptr, uptr, uptr, uptr);
  return reinterpret_cast<Next>(next_checked[id])(
      words[0], words[1], words[2], words[3], words[4], words[5], words[6]);
}

}  // namespace __hardened
