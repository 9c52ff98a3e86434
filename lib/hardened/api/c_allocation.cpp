// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// malloc and its family, with glibc's semantics.

#include <errno.h>

#include "api/deep_binding.h"
#include "api/entry.h"
#include "api/replacement.h"
#include "base/mapping.h"
#include "base/options.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

namespace {

constexpr Claim kFree = Claim::Plain(Family::kMalloc);

ALWAYS_INLINE void *Malloc(uptr size, Call call) {
  void *pointer;
  if (LIKELY(AllocateQuickly(size, Family::kMalloc, call, &pointer)))
    return pointer;
  return AllocateGenerally(size, call);
}

ALWAYS_INLINE void Free(void *pointer, Call call) {
  if (UNLIKELY(!DeallocateQuickly(pointer, kFree, call)))
    DeallocateGenerally(pointer, kFree, call);
}

HARDENED_COLD void *FailOverflow(uptr count, uptr size, Call call) {
  EnsureStarted();
  if (!options().allocator_may_return_null)
    ReportCountOverflow(count, size, call);
  errno = ENOMEM;
  return nullptr;
}

HARDENED_COLD int FailAlignment(uptr alignment, const char *rule, Call call) {
  EnsureStarted();
  if (!options().allocator_may_return_null)
    ReportInvalidAlignment(alignment, rule, call);
  return EINVAL;
}

bool IsAlignment(uptr value) { return value && !(value & (value - 1)); }

ALWAYS_INLINE void *Realloc(void *pointer, uptr size, Call call) {
  if (!pointer)
    return Malloc(size, call);
  if (!size) {
    Free(pointer, call);
    return nullptr;
  }
  EnsureStarted();
  void *result = Reallocate(pointer, size, call);
  if (UNLIKELY(!result))
    errno = ENOMEM;
  return result;
}

void *AllocateAligned(uptr alignment, uptr size, Call call) {
  return AllocateGenerally({size, Family::kMalloc, alignment}, call);
}

}  // namespace

extern "C" {

// Each of these has the name that glibc exports for wrappers to call, and the
// usual name as an alias.

HARDENED_EXPORT void *__libc_malloc(uptr size) {
  return Malloc(size, HARDENED_CALL("malloc"));
}

HARDENED_EXPORT void __libc_free(void *pointer) {
  Free(pointer, HARDENED_CALL("free"));
}

HARDENED_EXPORT void *__libc_calloc(uptr count, uptr size) {
  const Call call = HARDENED_CALL("calloc");
  uptr bytes;
  if (UNLIKELY(__builtin_mul_overflow(count, size, &bytes)))
    return FailOverflow(count, size, call);
  void *pointer;
  if (LIKELY(AllocateQuickly(bytes, Family::kMalloc, call, &pointer)))
    return pointer;
  EnsureStarted();
  RedirectIfLoading(bytes, call.pc);
  return AllocateGenerally({bytes, Family::kMalloc, 0, 0, true}, call);
}

HARDENED_EXPORT void *__libc_realloc(void *pointer, uptr size) {
  return Realloc(pointer, size, HARDENED_CALL("realloc"));
}

// Any alignment is rounded up to a power of two.
HARDENED_EXPORT void *__libc_memalign(uptr alignment, uptr size) {
  const Call call = HARDENED_CALL("memalign");
  if (alignment > uptr{1} << 63) {
    errno = FailAlignment(alignment, "at most 2^63", call);
    return nullptr;
  }
  return AllocateAligned(alignment ? RoundUpToPowerOfTwo(alignment) : 0, size,
                         call);
}

HARDENED_EXPORT void *__libc_valloc(uptr size) {
  EnsureStarted();
  return AllocateAligned(PageSize(), size, HARDENED_CALL("valloc"));
}

HARDENED_EXPORT void *__libc_pvalloc(uptr size) {
  EnsureStarted();
  // A size that would wrap round is too big as it is.
  return AllocateAligned(PageSize(), Max(size, RoundUpToPage(size)),
                         HARDENED_CALL("pvalloc"));
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define HARDENED_ALIAS(name)                     \
  HARDENED_EXPORT __typeof__(__libc_##name) name \
      __attribute__((alias("__libc_" #name)))
// NOLINTEND(bugprone-macro-parentheses)
HARDENED_ALIAS(malloc);
HARDENED_ALIAS(free);
HARDENED_ALIAS(calloc);
HARDENED_ALIAS(realloc);
HARDENED_ALIAS(memalign);
HARDENED_ALIAS(valloc);
HARDENED_ALIAS(pvalloc);

HARDENED_EXPORT void *__libc_reallocarray(void *pointer, uptr count,
                                          uptr size) {
  const Call call = HARDENED_CALL("reallocarray");
  uptr bytes;
  if (__builtin_mul_overflow(count, size, &bytes))
    return FailOverflow(count, size, call);
  EnsureStarted();
  return replaced.realloc ? realloc(pointer, bytes)
                          : Realloc(pointer, bytes, call);
}
HARDENED_ALIAS(reallocarray);

HARDENED_EXPORT void *aligned_alloc(uptr alignment, uptr size) {
  const Call call = HARDENED_CALL("aligned_alloc");
  if (!IsAlignment(alignment)) {
    errno = FailAlignment(alignment, "a power of two", call);
    return nullptr;
  }
  return AllocateAligned(alignment, size, call);
}

HARDENED_EXPORT int posix_memalign(void **result, uptr alignment, uptr size) {
  const Call call = HARDENED_CALL("posix_memalign");
  if (!IsAlignment(alignment) || alignment < sizeof(void *))
    return FailAlignment(alignment, "a power of two, and at least 8", call);
  EnsureStarted();
  void *pointer = Allocate({size, Family::kMalloc, alignment}, call);
  if (!pointer)
    return ENOMEM;
  *result = pointer;
  return 0;
}

static void FreeClaimed(void *pointer, const Claim &claim, Call call) {
  EnsureStarted();
  if (replaced.malloc_or_free)
    free(pointer);
  else if (claim.has_alignment || !DeallocateQuickly(pointer, claim, call))
    DeallocateGenerally(pointer, claim, call);
}

HARDENED_EXPORT void cfree(void *pointer) {
  FreeClaimed(pointer, kFree, HARDENED_CALL("cfree"));
}

HARDENED_EXPORT void free_sized(void *pointer, uptr size) {
  FreeClaimed(pointer, Claim::Sized(Family::kMalloc, size),
              HARDENED_CALL("free_sized"));
}

HARDENED_EXPORT void free_aligned_sized(void *pointer, uptr alignment,
                                        uptr size) {
  FreeClaimed(pointer, Claim::Sized(Family::kMalloc, size).Aligned(alignment),
              HARDENED_CALL("free_aligned_sized"));
}

HARDENED_EXPORT uptr malloc_usable_size(void *pointer) {
  if (!pointer)
    return 0;
  EnsureStarted();
  if (replaced.malloc_or_free &&
      FindBlock(AddressOf(pointer)).kind == Block::kForeign)
    return 0;  // The program's own block, of which no more than that is known.
  return BlockSize(pointer, HARDENED_CALL("malloc_usable_size"));
}

}  // extern "C"

static __typeof__(malloc) OwnMalloc __attribute__((alias("__libc_malloc")));
static __typeof__(free) OwnFree __attribute__((alias("__libc_free")));
static __typeof__(realloc) OwnRealloc __attribute__((alias("__libc_realloc")));

void __hardened::RedirectCFunctions() {
#define HARDENED_BY_NAME(name) \
  { #name, reinterpret_cast < uptr>(name) }
  const Redirection redirections[] = {
      {"malloc", reinterpret_cast<uptr>(OwnMalloc)},
      {"free", reinterpret_cast<uptr>(OwnFree)},
      {"realloc", reinterpret_cast<uptr>(OwnRealloc)},
      HARDENED_BY_NAME(calloc),
      HARDENED_BY_NAME(memalign),
      HARDENED_BY_NAME(valloc),
      HARDENED_BY_NAME(pvalloc),
      HARDENED_BY_NAME(aligned_alloc),
      HARDENED_BY_NAME(posix_memalign),
      HARDENED_BY_NAME(cfree),
      HARDENED_BY_NAME(free_sized),
      HARDENED_BY_NAME(free_aligned_sized),
      HARDENED_BY_NAME(malloc_usable_size)};
  RedirectSymbols("libc.so", redirections, ARRAY_SIZE(redirections));
}

Replacements __hardened::FindCReplacements() {
  const auto is_replaced = [](auto *resolved, auto *ours) {
    return IsReplaced(reinterpret_cast<uptr>(resolved),
                      reinterpret_cast<uptr>(ours));
  };
  Replacements found = {};
  found.malloc_or_free =
      is_replaced(malloc, OwnMalloc) || is_replaced(free, OwnFree);
  found.realloc = is_replaced(realloc, OwnRealloc);
  found.under_operators = found.malloc_or_free;
  return found;
}
