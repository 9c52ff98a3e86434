// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The twenty forms of operator new and operator delete.

#include "api/cxx_failure.h"
#include "api/entry.h"
#include "block/partitions.h"
#include "errors/errors.h"
#include "flags/options.h"
#include "interpose/other_heaps.h"
#include "interpose/replacement.h"

// <new> would need a C++ library's headers.
// NOLINTBEGIN(cert-dcl58-cpp)
namespace std {
struct nothrow_t {};
enum class align_val_t : __SIZE_TYPE__ {};
}  // namespace std
// NOLINTEND(cert-dcl58-cpp)

using namespace __hardened;  // NOLINT(google-build-using-namespace)
using Alignment = std::align_val_t;
using NoThrow = const std::nothrow_t &;

extern "C" {
void *malloc(uptr size);
void *aligned_alloc(uptr alignment, uptr size);
void free(void *pointer);
}

#pragma GCC visibility push(default)
void *operator new(uptr size, Alignment alignment);
void *operator new[](uptr size, Alignment alignment);
void operator delete(void *pointer, Alignment alignment) noexcept;
void operator delete[](void *pointer, Alignment alignment) noexcept;
#pragma GCC visibility pop

namespace {

constexpr Family kOne = Family::kNew, kArray = Family::kNewArray;

// Converts the operators' optional argument. An alignment of 0 is invalid, and
// must not pass for none.
struct MaybeAligned {
  MaybeAligned() = default;
  MaybeAligned(Alignment alignment)  // NOLINT(google-explicit-constructor)
      : given(true), value(static_cast<uptr>(alignment)) {}
  bool given = false;
  uptr value = 0;
};

bool IsTooEarly() {
  EnsureStarted();
  return UNLIKELY(!started.LoadAcquire());
}

Call NewCall(Family family, uptr pc) {
  return {family == kOne ? "operator new" : "operator new[]", pc};
}

void *TryNew(uptr size, Family family, MaybeAligned alignment, uptr partition,
             uptr pc) {
  const Call call = NewCall(family, pc);
  const uptr to = alignment.value;
  if (alignment.given && (!to || !IsPowerOfTwo(to))) {
    if (!options().allocator_may_return_null)
      ReportInvalidAlignment(to, "a power of two", call);
    return nullptr;
  }
  if (!replaced.under_operators)
    return WithErrno(AllocateSlowly({size, family, to, partition}, call));
  size = Max<uptr>(size, 1);
  return to ? aligned_alloc(to, Max(size, RoundUpTo(size, to))) : malloc(size);
}

NOINLINE void *NewGenerally(uptr size, Family family, MaybeAligned alignment,
                            uptr partition, uptr pc) {
  if (IsTooEarly())
    return AllocateElsewhere({size, family, alignment.value});
  if (replaced.under_operators && family == kArray)
    return alignment.given ? operator new (size, Alignment{alignment.value}) :
                           operator new(size);
  do {
    if (void *pointer = TryNew(size, family, alignment, partition, pc))
      return pointer;
  } while (CallNewHandler(pc));
  ThrowBadAlloc(pc);
  ReportOutOfMemory(size, NewCall(family, pc));
}

NOINLINE void *NewOrNull(uptr size, Family family, MaybeAligned alignment,
                         uptr partition, uptr pc) {
  if (IsTooEarly())
    return AllocateElsewhere({size, family, alignment.value});
  // Unless the program has an operator of its own, only a new-handler can
  // throw, so there is usually nothing to catch.
  if (!replaced.any_operator) {
    void *pointer = TryNew(size, family, alignment, partition, pc);
    if (pointer || !HasNewHandler(pc))
      return pointer;
  }
  if (alignment.given && !alignment.value)
    return nullptr;
  return NewCatchingExceptions(size, alignment.value, family == kArray);
}

template <auto kGeneralPath>
ALWAYS_INLINE void *New(uptr size, Family family, uptr partition, uptr pc) {
  const auto generally = [=] {
    return kGeneralPath(size, family, {}, partition, pc);
  };
  if (UNLIKELY(replaced.under_operators))
    return generally();
  return Allocate({size, family, 0, partition}, NewCall(family, pc), generally);
}

template <auto kGeneralPath>
ALWAYS_INLINE void *NewAligned(uptr size, Family family, Alignment to,
                               uptr pc) {
  const auto alignment = static_cast<uptr>(to);
  const auto generally = [=] { return kGeneralPath(size, family, to, 0, pc); };
  if (UNLIKELY(replaced.under_operators || !alignment ||
               !IsPowerOfTwo(alignment)))
    return generally();
  return Allocate({size, family, alignment}, NewCall(family, pc), generally);
}

Call DeleteCall(Family family, uptr pc) {
  return {family == kOne ? "operator delete" : "operator delete[]", pc};
}

// Calls the next simpler form of delete, as the standard describes. A basic
// form has neither a size nor a nothrow_t.
void ForwardDelete(void *pointer, const Claim &claim, bool is_basic) {
  if (is_basic && claim.family == kOne)
    return free(pointer);
  const bool as_array = claim.family == kArray && !is_basic;
  const Alignment alignment{claim.alignment};
  // clang 14 makes both calls if these are written with the ?: operator.
  if (claim.has_alignment && as_array)
    operator delete[](pointer, alignment);
  else if (claim.has_alignment)
    operator delete(pointer, alignment);
  else if (as_array)
    operator delete[](pointer);
  else
    operator delete(pointer);
}

NOINLINE void DeleteGenerally(void *pointer, const Claim &claim, bool is_basic,
                              uptr pc) {
  if (!IsTooEarly() && replaced.under_operators)
    ForwardDelete(pointer, claim, is_basic);
  else
    DeallocateGenerally(pointer, claim, DeleteCall(claim.family, pc));
}

ALWAYS_INLINE void Delete(void *pointer, const Claim &claim, bool is_basic,
                          uptr pc) {
  // Passing a copy lets the compiler go on treating `claim` as a constant.
  const auto generally = [&]() __attribute__((always_inline)) {
    DeleteGenerally(pointer, Claim(claim), is_basic, pc);
  };
  if (UNLIKELY(replaced.under_operators))
    generally();
  else if (LIKELY(pointer))
    Deallocate(pointer, claim, DeleteCall(claim.family, pc), generally);
}

}  // namespace

#define HARDENED_PC AddressOf(__builtin_return_address(0))

// The ten forms of one family.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define HARDENED_DEFINE_OPERATORS(NEW, DELETE, family)                         \
  HARDENED_EXPORT void *NEW(uptr size) {                                       \
    return New<NewGenerally>(size, family, 0, HARDENED_PC);                    \
  }                                                                            \
  HARDENED_EXPORT void *NEW(uptr size, NoThrow) noexcept {                     \
    return New<NewOrNull>(size, family, 0, HARDENED_PC);                       \
  }                                                                            \
  HARDENED_EXPORT void *NEW(uptr size, Alignment to) {                         \
    return NewAligned<NewGenerally>(size, family, to, HARDENED_PC);            \
  }                                                                            \
  HARDENED_EXPORT void *NEW(uptr size, Alignment to, NoThrow) noexcept {       \
    return NewAligned<NewOrNull>(size, family, to, HARDENED_PC);               \
  }                                                                            \
  HARDENED_EXPORT void DELETE(void *pointer) noexcept {                        \
    Delete(pointer, Claim::Plain(family), true, HARDENED_PC);                  \
  }                                                                            \
  HARDENED_EXPORT void DELETE(void *pointer, NoThrow) noexcept {               \
    Delete(pointer, Claim::Plain(family), false, HARDENED_PC);                 \
  }                                                                            \
  HARDENED_EXPORT void DELETE(void *pointer, uptr size) noexcept {             \
    Delete(pointer, Claim::Sized(family, size), false, HARDENED_PC);           \
  }                                                                            \
  HARDENED_EXPORT void DELETE(void *pointer, Alignment to) noexcept {          \
    Delete(pointer, Claim::Plain(family).Aligned(uptr(to)), true,              \
           HARDENED_PC);                                                       \
  }                                                                            \
  HARDENED_EXPORT void DELETE(void *pointer, Alignment to, NoThrow) noexcept { \
    Delete(pointer, Claim::Plain(family).Aligned(uptr(to)), false,             \
           HARDENED_PC);                                                       \
  }                                                                            \
  HARDENED_EXPORT void DELETE(void *pointer, uptr size,                        \
                              Alignment to) noexcept {                         \
    Delete(pointer, Claim::Sized(family, size).Aligned(uptr(to)), false,       \
           HARDENED_PC);                                                       \
  }
// NOLINTEND(bugprone-macro-parentheses)

HARDENED_DEFINE_OPERATORS(operator new, operator delete, kOne)
HARDENED_DEFINE_OPERATORS(operator new[], operator delete[], kArray)

static ALWAYS_INLINE bool MustForward() {
  EnsureStarted();
  return UNLIKELY(replaced.under_operators);
}

// What clang's -fsanitize=alloc-token calls in place of one family's four
// forms. NOLINTBEGIN(bugprone-macro-parentheses)
#define HARDENED_TOKEN PartitionOfToken(token), HARDENED_PC
#define HARDENED_DEFINE_TOKEN_FORMS(NEW, prefix, family)                     \
  extern "C" HARDENED_EXPORT void *HARDENED_MANGLE(prefix, )(uptr size,      \
                                                             uptr token) {   \
    return MustForward() ? NEW(size)                                         \
                         : New<NewGenerally>(size, family, HARDENED_TOKEN);  \
  }                                                                          \
  extern "C" HARDENED_EXPORT void *HARDENED_MANGLE(prefix, RKSt9nothrow_t)(  \
      uptr size, NoThrow tag, uptr token) {                                  \
    return MustForward() ? NEW(size, tag)                                    \
                         : New<NewOrNull>(size, family, HARDENED_TOKEN);     \
  }                                                                          \
  extern "C" HARDENED_EXPORT void *HARDENED_MANGLE(prefix, St11align_val_t)( \
      uptr size, Alignment to, uptr token) {                                 \
    return MustForward() ? NEW(size, to)                                     \
                         : NewGenerally(size, family, to, HARDENED_TOKEN);   \
  }                                                                          \
  extern "C" HARDENED_EXPORT void *HARDENED_MANGLE(                          \
      prefix, St11align_val_tRKSt9nothrow_t)(uptr size, Alignment to,        \
                                             NoThrow tag, uptr token) {      \
    return MustForward() ? NEW(size, to, tag)                                \
                         : NewOrNull(size, family, to, HARDENED_TOKEN);      \
  }
// NOLINTEND(bugprone-macro-parentheses)

HARDENED_DEFINE_TOKEN_FORMS(operator new, __alloc_token__Znw, kOne)
HARDENED_DEFINE_TOKEN_FORMS(operator new[], __alloc_token__Zna, kArray)

// clang-format off
#define HARDENED_FOR_EACH_FORM(X, NEW, DELETE)                                \
  X(HARDENED_MANGLE(NEW, )) X(HARDENED_MANGLE(NEW, RKSt9nothrow_t))           \
  X(HARDENED_MANGLE(NEW, St11align_val_t))                                    \
  X(HARDENED_MANGLE(NEW, St11align_val_tRKSt9nothrow_t))                      \
  X(DELETE##Pv) X(DELETE##PvRKSt9nothrow_t) X(HARDENED_MANGLE(DELETE##Pv, ))  \
  X(DELETE##PvSt11align_val_t) X(DELETE##PvSt11align_val_tRKSt9nothrow_t)     \
  X(HARDENED_MANGLE(DELETE##Pv, St11align_val_t))
#define HARDENED_FOR_EACH_OPERATOR(X)                                         \
  HARDENED_FOR_EACH_FORM(X, _Znw, _Zdl) HARDENED_FOR_EACH_FORM(X, _Zna, _Zda)
// clang-format on

// For each operator, what its symbol resolves to and where ours is. This is in
// assembly because C++ has no private alias for an operator.
#define HARDENED_ADDRESSES(symbol) HARDENED_ADDRESSES_OF(symbol)
#define HARDENED_ADDRESSES_OF(symbol) \
  ".set " #symbol ".own, " #symbol "\n.dc.a " #symbol ", " #symbol ".own\n"
// clang-format off
asm(".pushsection .data.rel.ro, \"aw\"\n.balign 8\n"
    "__hardened_operator_addresses:\n"
    HARDENED_FOR_EACH_OPERATOR(HARDENED_ADDRESSES)
    ".popsection");
// clang-format on
constexpr uptr kOperators = 20;
extern "C" HARDENED_HIDDEN const uptr
    __hardened_operator_addresses[kOperators][2];

HARDENED_COLD void __hardened::RedirectOperators() {
#define HARDENED_NAME(symbol) SANITIZER_STRINGIFY(symbol) "\0"
  constexpr const char *kNames = HARDENED_FOR_EACH_OPERATOR(HARDENED_NAME);
  uptr targets[kOperators];
  const char *name = kNames;
  for (uptr i = 0; i < kOperators; ++i, name += internal_strlen(name) + 1) {
    // Leave the C++ library's nothrow forms alone: NewCatchingExceptions needs
    // them, and they reach us through the throwing forms.
    targets[i] = internal_strstr(name, "nothrow")
                     ? 0
                     : __hardened_operator_addresses[i][1];
  }
  RedirectSymbols("libstdc++.so\0libc++\0", kNames, targets);
}

HARDENED_COLD bool __hardened::AnyOperatorIsReplaced() {
  for (const auto &addresses : __hardened_operator_addresses) {
    if (IsReplaced(addresses[0], addresses[1])) {
      PrepareToCatch();
      return true;
    }
  }
  return false;
}
