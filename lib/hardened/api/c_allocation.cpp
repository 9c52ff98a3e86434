// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// malloc and its family, with glibc's semantics.

#include "api/c_requests.h"
#include "interpose/other_heaps.h"
#include "interpose/replacement.h"

using namespace __hardened;  // NOLINT(google-build-using-namespace)

constexpr uptr kOrdinary = 0;  // The partition.

// Set while start-up tests whether its own call to malloc arrives here, or is
// diverted by a tool such as Valgrind.
HARDENED_FROZEN static volatile bool is_probing;

// Serves a call from special_callers. With no `pointer` it allocates, and a
// `size` of 0 frees.
NOINLINE static void *ServeGenerally(void *pointer, uptr size, bool zeroed,
                                     Call call) {
  if (pointer)
    return ReallocGenerally(pointer, size, call);
  if (is_probing) {
    is_probing = false;
    return nullptr;
  }
  // The loader allocates for each new dlopen handle before it binds the
  // plug-in's symbols, so this is in time. A new thread's TLS also leads here.
  if (is_serving.Load() && special_callers.Holds(call.pc))
    RedirectLibraries();
  return AllocateGenerally({size, Family::kMalloc, 0, kOrdinary, zeroed}, call);
}

// On x86-64, glibc's loader before 2.40 allocates a plug-in's TLS without
// saving the vector registers, which that plug-in expects to be kept (bug
// 31372).
NOINLINE static void *ServeSpecialCaller(void *pointer, uptr size, bool zeroed,
                                         Call call) {
  SavedVectors saved;
  saved.Save();
  void *result = ServeGenerally(pointer, size, zeroed, call);
  saved.Restore();
  return result;
}

static ALWAYS_INLINE bool IsSpecial(Call call) {
  return UNLIKELY(special_callers.Holds(call.pc));
}

extern "C" {

// Each of these has the name that glibc exports for wrappers to call, and the
// usual name as an alias.

HARDENED_EXPORT void *__libc_malloc(uptr size) {
  const Call call = HARDENED_CALL("malloc");
  return IsSpecial(call) ? ServeSpecialCaller(nullptr, size, false, call)
                         : Malloc(size, kOrdinary, call);
}

HARDENED_EXPORT void __libc_free(void *pointer) {
  const Call call = HARDENED_CALL("free");
  if (UNLIKELY(!pointer))
    return;
  if (IsSpecial(call))
    ServeSpecialCaller(pointer, 0, false, call);
  else
    Deallocate(pointer, kFree, call,
               [=] { DeallocateGenerally(pointer, kFree, call); });
}

HARDENED_EXPORT void *__libc_calloc(uptr count, uptr size) {
  const Call call = HARDENED_CALL("calloc");
  uptr bytes;
  return IsSpecial(call) && !__builtin_mul_overflow(count, size, &bytes)
             ? ServeSpecialCaller(nullptr, bytes, true, call)
             : Calloc(count, size, kOrdinary, call);
}

HARDENED_EXPORT void *__libc_realloc(void *pointer, uptr size) {
  const Call call = HARDENED_CALL("realloc");
  return IsSpecial(call) ? ServeSpecialCaller(pointer, size, false, call)
                         : Realloc(pointer, size, kOrdinary, call);
}

HARDENED_EXPORT void *__libc_memalign(uptr alignment, uptr size) {
  return Memalign(alignment, size, kOrdinary, HARDENED_CALL("memalign"));
}

HARDENED_EXPORT void *__libc_valloc(uptr size) {
  return Valloc(size, false, kOrdinary, HARDENED_CALL("valloc"));
}

HARDENED_EXPORT void *__libc_pvalloc(uptr size) {
  return Valloc(size, true, kOrdinary, HARDENED_CALL("pvalloc"));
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
  EnsureStarted();
  uptr bytes;
  if ((replaced.realloc || !is_serving.Load()) &&
      !__builtin_mul_overflow(count, size, &bytes))
    return replaced.realloc ? realloc(pointer, bytes)
                            : ServeGenerally(pointer, bytes, false,
                                             HARDENED_CALL("reallocarray"));
  return ReallocArray(pointer, count, size, kOrdinary,
                      HARDENED_CALL("reallocarray"));
}
HARDENED_ALIAS(reallocarray);

HARDENED_EXPORT void *aligned_alloc(uptr alignment, uptr size) {
  if (UNLIKELY(replaced.by_tool))
    return memalign(alignment, size);
  return AlignedAlloc(alignment, size, kOrdinary,
                      HARDENED_CALL("aligned_alloc"));
}

HARDENED_EXPORT int posix_memalign(void **result, uptr alignment, uptr size) {
  return PosixMemalign(result, alignment, size, kOrdinary,
                       HARDENED_CALL("posix_memalign"));
}

static void FreeClaimed(void *pointer, const Claim &claim, Call call) {
  EnsureStarted();
  const auto generally = [&] { DeallocateGenerally(pointer, claim, call); };
  if (replaced.malloc_or_free)
    free(pointer);
  else if (is_serving.Load())
    Deallocate(pointer, claim, call, generally);
  else
    generally();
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
  Slot slot;
  if (LIKELY(is_serving.Load() && ReadyCache() &&
             FindSlotAt(AddressOf(pointer), &slot))) {
    const BlockState state = slot.word().Load();
    if (LIKELY(state.is_live()))
      return state.size();
  }
  if (!pointer)
    return 0;
  EnsureStarted();
  if (LiesElsewhere(pointer))
    return SizeElsewhere(pointer);
  const InsideHeap inside;
  if (replaced.malloc_or_free &&
      FindBlock(AddressOf(pointer)).kind == Block::kForeign)
    return 0;  // From the program's own malloc, so its size is unknown.
  return BlockSize(pointer, HARDENED_CALL("malloc_usable_size"));
}

}  // extern "C"

static __typeof__(malloc) OwnMalloc __attribute__((alias("__libc_malloc")));
static __typeof__(free) OwnFree __attribute__((alias("__libc_free")));
static __typeof__(realloc) OwnRealloc __attribute__((alias("__libc_realloc")));

HARDENED_COLD void __hardened::RedirectCFunctions() {
// clang-format off
#define HARDENED_FOR_EACH(X)                                               \
  X(malloc) X(free) X(calloc) X(realloc) X(memalign) X(valloc) X(pvalloc)  \
  X(__libc_malloc) X(__libc_free) X(__libc_calloc) X(__libc_realloc)       \
  X(__libc_memalign) X(__libc_valloc) X(__libc_pvalloc) X(aligned_alloc)   \
  X(posix_memalign) X(cfree) X(free_sized) X(free_aligned_sized)           \
  X(malloc_usable_size)
  // clang-format on
#define HARDENED_NAME(name) #name "\0"
#define HARDENED_TARGET(name) reinterpret_cast<uptr>(name),
  const uptr targets[] = {HARDENED_FOR_EACH(HARDENED_TARGET)};
  RedirectSymbols("libc.so\0", HARDENED_FOR_EACH(HARDENED_NAME), targets);
}

HARDENED_COLD Replacements __hardened::FindCReplacements() {
  const auto is_replaced = [](auto *resolved, auto *ours) {
    asm("" : "+r"(resolved));  // Or the comparison is optimised away.
    return IsReplaced(reinterpret_cast<uptr>(resolved),
                      reinterpret_cast<uptr>(ours));
  };
  Replacements found = {};
  found.malloc_or_free = is_replaced(malloc, OwnMalloc) ||
                         is_replaced(free, OwnFree) ||
                         // IsReplaced takes the program's stub for ours, but
                         // the stub may lead to a module that comes before us.
                         AnyEarlierModuleDefines("malloc\0free\0");
  if (!found.malloc_or_free) {
    void *(*volatile allocate)(uptr) = malloc;
    void (*volatile deallocate)(void *) = free;
    is_probing = true;
    deallocate(allocate(1));
    found.by_tool = found.malloc_or_free = is_probing;
    is_probing = false;
  }
  found.realloc = found.by_tool || is_replaced(realloc, OwnRealloc);
  found.under_operators = found.malloc_or_free;
  return found;
}
