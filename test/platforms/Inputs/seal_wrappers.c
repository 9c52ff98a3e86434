// For vm.py: a program may wrap the library functions that the heap calls, and
// its code there cannot reach the metadata. Nor can a secret's callback, or a
// fault handler that was installed before the heap's.
//
// RUN: %build_both -Wl,--wrap=abort,--wrap=sigaction,--wrap=dl_iterate_phdr \
// RUN:   -Wl,--wrap=_dl_find_object
// RUN: %sweep --options track_origins=1 unwinder
// RUN: %sweep --expect 43 --check TWICE report
// RUN: %sweep --options handle_segv=1 --expect 42 earlier-handler
// RUN: %sweep secret

// TWICE: ERROR: HardenedHeap: double-free

#include <link.h>

#include "seal.h"

static volatile int checks;

static void Check(void) {
  ExpectSealed(true);
  checks++;
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
typedef int (*Visitor)(struct dl_phdr_info *, size_t, void *);
int __real_dl_iterate_phdr(Visitor visit, void *context);
int __real_sigaction(int, const struct sigaction *, struct sigaction *);
int __real__dl_find_object(void *address, void *result);

int __wrap__dl_find_object(void *address, void *result) {
  Check();
  return __real__dl_find_object(address, result);
}

int __wrap_dl_iterate_phdr(Visitor visit, void *context) {
  Check();
  return __real_dl_iterate_phdr(visit, context);
}

// This runs during start-up, when the heap's is the only key there can be.
static bool was_open_at_start;
int __wrap_sigaction(int number, const struct sigaction *action,
                     struct sigaction *old) {
  was_open_at_start |= (pkey_get(1) & PKEY_DISABLE_ACCESS) == 0;
  return __real_sigaction(number, action, old);
}

void __wrap_abort(void) {
  Check();
  _exit(43);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

static void OnFault(UNUSED int number) {
  Check();
  _exit(42);
}

const char *__hardened_default_options(void) {
  const struct sigaction action = {.sa_handler = OnFault};
  EXPECT(__real_sigaction(SIGSEGV, &action, NULL) == 0);
  return "";
}

static void Unwinder(UNUSED size_t size) {
  FindMetadata();
  checks = 0;
  free(Allocate(24));
  EXPECT(checks > 0);
}

static void Report(UNUSED size_t size) {
  FindMetadata();
  char *block = Allocate(24);
  free(Hide(block));
  free(Hide(block));
}

static void EarlierHandler(UNUSED size_t size) {
  FindMetadata();
  EXPECT(chunks[0].key == 1 && !was_open_at_start);
  Peek(NULL);
}

static void OnWrite(UNUSED void *data, UNUSED size_t size,
                    UNUSED void *context) {
  Check();
}

static void Secret(UNUSED size_t size) {
  FindMetadata();
  __hardened_secret *secret = __hardened_secret_create(32);
  Check();
  checks = 0;
  EXPECT(__hardened_secret_write(secret, OnWrite, NULL) == 0 && checks == 1);
  Check();
  __hardened_secret_destroy(secret);
  Check();
}

SCENARIOS({"unwinder", Unwinder}, {"report", Report},
          {"earlier-handler", EarlierHandler}, {"secret", Secret})
