// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The checked functions that copy strings and ranges. Each call is first
// measured, which reads nothing outside its blocks, and gives a plan of what it
// would write.

#include <string.h>
#include <wchar.h>

#include "copies/checked_call.h"
#include "errors/errors.h"
#include "platform/copy.h"

namespace __hardened {
namespace {

// The call writes `copied` characters at character `start` of its target, and
// then `zeros` zero characters. It returns `result`.
struct Plan {
  uptr start, copied, zeros;
  uptr result;
};

uptr Saturated(uptr count, uptr width) {
  return count > kUnlimited / sizeof(wchar_t) && width > 1 ? kUnlimited
                                                           : count * width;
}

// The length of a string, up to `most` characters.
uptr Measure(const CheckedCall &call, uptr string, const Bounds &bounds,
             uptr most) {
  const uptr width = call.width();
  const uptr readable =
      width == 1 ? bounds.Searchable(1)
                 : bounds.Searchable(sizeof(wchar_t)) / sizeof(wchar_t);
  const uptr length = LengthOf(string, Min(most, readable), width);
  if (UNLIKELY(length == readable && length < most)) {
    const InsideHeap inside;
    ReportBadCopy(string, (length + 1) * width, false, call.call);
  }
  return length;
}

Plan PlanFor(const CheckedCall &call, const Bounds &to, const Bounds &from) {
  const uptr target = call.target(), source = call.source(),
             most = call.length();
  const Shape shape = call.function().shape;
  Plan plan = {0, most, 0, target};
  if (shape == kCopyCut || shape == kAppendCut) {
    plan.start = shape == kAppendCut ? Measure(call, target, to, most) : 0;
    const uptr length = Measure(call, source, from, kUnlimited);
    plan.zeros = plan.start < most;
    plan.copied = Min(length, most - plan.start - plan.zeros);
    plan.result = plan.start + length;
  } else if (shape == kCopyUntil) {
    const void *found =
        memchr(At<const void>(source),
               static_cast<int>(call.words[call.function().letter]),
               Min(most, from.Readable()));
    plan.copied = found ? AddressOf(found) - source + 1 : most;
    plan.result = found ? target + plan.copied : 0;
  } else if (shape != kCopy && shape != kFill) {
    plan.start =
        shape == kAppendString ? Measure(call, target, to, kUnlimited) : 0;
    plan.copied = Measure(call, source, from, most);
    plan.zeros = shape == kPadString ? most - plan.copied : 1;
  }
  if (call.function().detail & kGivesEnd)
    plan.result = target + plan.copied * call.width();
  return plan;
}

uptr CarryOut(const CheckedCall &call, const Plan &plan) {
  const Shape shape = call.function().shape;
  const bool is_cut = shape == kCopyCut || shape == kAppendCut;
  if ((is_cut ? call.length() : plan.start + plan.copied + plan.zeros) >
      call.room())
    FailFortification();
  const uptr width = call.width(), to = call.target() + plan.start * width;
  const auto letter = static_cast<wchar_t>(call.words[call.function().letter]);
  if (shape != kFill)
    CopyBytes(to, call.source(), plan.copied * width);
  else if (!letter || width == 1)
    FillBytes(At<void>(to), letter, plan.copied * width);
  for (uptr i = 0; shape == kFill && letter && width > 1 && i < plan.copied;
       ++i)
    At<volatile wchar_t>(to)[i] = letter;
  FillBytes(At<void>(to + plan.copied * width), 0, plan.zeros * width);
  return plan.result;
}

}  // namespace

uptr CallOnStrings(const CheckedCall &call) {
  const bool has_source = call.Has(call.function().source);
  const Bounds to = call.BoundsOfTarget();
  const Bounds from =
      call.checks && has_source ? BoundsOf(call.source()) : kForeign;
  if (to.is_foreign() && from.is_foreign() && call.HasNext())
    return call.CallNext();
  const Plan plan = PlanFor(call, to, from);
  const uptr width = call.width(), read = Saturated(plan.copied, width);
  if (has_source && read > from.Readable(width))
    CheckRead(call.source(), read, call.call);
  // One zero character just past the block is tolerated, whether it is a
  // terminator, strncpy's padding or the zero that stops memccpy.
  const bool ends_in_zero =
      plan.zeros || (call.function().shape == kCopyUntil && plan.result &&
                     !static_cast<u8>(call.words[call.function().letter]));
  if (plan.copied || plan.zeros)
    CheckWrite(call.target(), to,
               Saturated(plan.start + plan.copied + plan.zeros, width),
               ends_in_zero ? width : 0, call.call);
  return call.HasNext() ? call.CallNext() : CarryOut(call, plan);
}

}  // namespace __hardened
