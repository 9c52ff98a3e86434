// Under handle_segv, a SIGSEGV that is not the heap's doing kills as usual, or
// reaches the handler that was there before, with its arguments and its stack.
//
// REQUIRES: native
// RUN: %build_both -rdynamic
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGSEGV \
// RUN:   {null,own-page,sent,recursion,reused-address,destroyed-secret}
// RUN: %env_opts=handle_segv=1 %sweep --expect SIGSEGV --sizes 65536,327680 protected
//
// EARLIER chooses the handler that comes first.
// RUN: %env_opts=handle_segv=1 EARLIER=repair %sweep \
// RUN:   --check REPAIRED --sizes 65536,327680 {own-page,protected,reused-address}
// RUN: %env_opts=handle_segv=1 EARLIER=exit %sweep --expect 42 \
// RUN:   {null,sent,recursion}
// RUN: %env_opts=handle_segv=1 EARLIER=once %sweep \
// RUN:   --expect SIGSEGV --check ONCE null
// RUN: %env_opts=handle_segv=1 EARLIER=ignore %sweep sent
// RUN: %env_opts=handle_segv=1 EARLIER=ignore %sweep \
// RUN:   --expect SIGSEGV null
// RUN: %env_opts=handle_segv=1 EARLIER=exit %sweep \
// RUN:   --expect SIGABRT --check OURS heap

// REPAIRED: repaired
// ONCE: called
// ONCE-NOT: {{called|HardenedHeap}}
// OURS: ERROR: HardenedHeap: heap-buffer-overflow

#include <sys/resource.h>

#include "../secrets/secrets.h"

static void Repair(UNUSED int signal, siginfo_t *info, void *context) {
  EXPECT(context != NULL);
  EXPECT(mprotect(PageOf(info->si_addr), PageSize(), PROT_READ) == 0);
  SAY("repaired");
}

static void Exit(int signal) { _exit(signal == SIGSEGV ? 42 : 99); }
static void Once(UNUSED int signal) { SAY("called"); }

// libc may not have set up getenv yet.
static bool HasVariable(const char *text) {
  static char environment[64 * KIB];
  int file = open("/proc/self/environ", O_RDONLY);
  ssize_t length = read(file, environment, sizeof(environment));
  EXPECT(length > 0 && close(file) == 0);
  return memmem(environment, length, text, strlen(text)) != NULL;
}

// The heap calls this as it starts, before it installs its own handler.
const char *__hardened_default_options(void) {
  static char memory[256 * KIB];
  const stack_t stack = {.ss_sp = memory, .ss_size = sizeof(memory)};
  struct sigaction action = {.sa_flags = SA_ONSTACK};
  if (HasVariable("EARLIER=repair")) {
    action.sa_sigaction = Repair;
    action.sa_flags = SA_SIGINFO;
  } else if (HasVariable("EARLIER=exit")) {
    action.sa_handler = Exit;
  } else if (HasVariable("EARLIER=once")) {
    action.sa_handler = Once;
    action.sa_flags = SA_RESETHAND;
  } else if (HasVariable("EARLIER=ignore")) {
    action.sa_handler = SIG_IGN;
  }
  EXPECT(sigaltstack(&stack, NULL) == 0);
  EXPECT(sigaction(SIGSEGV, &action, NULL) == 0);
  return "";
}

static void Null(UNUSED size_t size) { Peek(NULL); }
static void Sent(UNUSED size_t size) { EXPECT(kill(getpid(), SIGSEGV) == 0); }
static void Heap(UNUSED size_t size) { Peek(Allocate(0)); }

static void TouchClosedPage(char *page, int flags) {
  page = mmap(page, PageSize(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | flags,
              -1, 0);
  EXPECT(page != MAP_FAILED);
  Peek(page);
}

static void OwnPage(UNUSED size_t size) { TouchClosedPage(NULL, 0); }

// What the heap has given back to the kernel may become the program's.
static void ReusedAddress(UNUSED size_t size) {
  char *block = Allocate(100 * MIB);
  free(Hide(block));
  TouchClosedPage(block, MAP_FIXED_NOREPLACE);
}

static void DestroyedSecret(UNUSED size_t size) {
  Secret *secret = Create(32);
  char *page = PageOf(DataOf(secret));
  __hardened_secret_destroy(secret);
  TouchClosedPage(page, MAP_FIXED_NOREPLACE);
}

static void Protected(size_t size) {
  char *block = memalign(PageSize(), size);
  EXPECT(block != NULL && mprotect(block, size, PROT_NONE) == 0);
  Peek(block);
  Peek(block + size - 1);
}

// NOLINTNEXTLINE(misc-no-recursion)
static void Descend(size_t depth) {
  volatile char frame[1024];
  frame[HideSize(0)] = 1;
  if (HideSize(depth) != SIZE_MAX) {
    Descend(depth + 1);
  }
  EXPECT(frame[HideSize(0)] == 1);
}

static void Recursion(UNUSED size_t size) {
  const struct rlimit limit = {MIB, MIB};
  EXPECT(setrlimit(RLIMIT_STACK, &limit) == 0);
  Descend(0);
}

SCENARIOS({"null", Null}, {"sent", Sent}, {"heap", Heap}, {"own-page", OwnPage},
          {"reused-address", ReusedAddress},
          {"destroyed-secret", DestroyedSecret}, {"protected", Protected},
          {"recursion", Recursion})
