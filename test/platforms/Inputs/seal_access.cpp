// For vm.py: wherever the program's code runs, the metadata is out of its
// reach. The number says whether it should be; seal_metadata=0 is the control.
//
// RUN: %buildxx_both
// RUN: %sweep --options seal_metadata=1 --sizes 1 \
// RUN:   {calls,growth,threads,signals,callbacks,fork}
// RUN: %sweep --options seal_metadata=0 --sizes 0 \
// RUN:   {calls,growth,threads,signals,callbacks,fork,read,write}
// RUN: %sweep --sizes 1 --expect SIGSEGV --check TOUCH {read,write} \
// RUN:   --options seal_metadata=1 --options seal_metadata=1:handle_segv=1
// RUN: %sweep --options seal_metadata=1 --sizes 1 --expect 42 key-fault
// RUN: %sweep --options seal_metadata=1 --sizes 1 --expect 43 --check TWICE abort
// RUN: %sweep --options seal_metadata=1:verbosity=1 --sizes 1 --check ON calls

// TOUCH: address 0x
// TOUCH-NOT: HardenedHeap
// TWICE: ERROR: HardenedHeap: double-free
// ON-NOT: WARNING
// ON: Defences: {{.*}} seal_metadata=on

#include <sys/resource.h>
#include <sys/time.h>

#include <new>

#include "seal.h"

static bool sealed;
static volatile int checks;

static void Check() {
  ExpectSealed(sealed);
  checks = checks + 1;
}

static void UseAndCheck(UNUSED size_t size = 0) {
  Check();
  free(Allocate(100));
  Check();
}

#define CHECK_AFTER(...) ((void)(__VA_ARGS__), Check())
#define CHECK_DURING(...) \
  (checks = 0, (void)(__VA_ARGS__), EXPECT(checks > 0), Check())

static void Calls() {
  static const size_t sizes[] = {0, 24, 20000, MIB};
  for (const size_t size : sizes) {
    void *block;
    CHECK_AFTER(block = Allocate(size));
    CHECK_AFTER(block = Hide(realloc(block, size + 1)));
    CHECK_AFTER(memset(block, 1, size));
    CHECK_AFTER(memmove(block, Hide(block) + 1, size));
    CHECK_AFTER(EXPECT(malloc_usable_size(block) == size + 1));
    CHECK_AFTER(EXPECT(malloc_object_size(block) == size + 1));
    CHECK_AFTER(EXPECT(__sanitizer_get_ownership(block)));
    CHECK_AFTER(free_sized(block, size + 1));
    CHECK_AFTER(free(Hide(calloc(1, HideSize(size)))));
    CHECK_AFTER(free(Hide(memalign(4096, size))));
    CHECK_AFTER(delete[] Hide(new char[size]));
  }
  CHECK_AFTER(EXPECT_NULL(malloc(HideSize(SIZE_MAX / 2)), ENOMEM));
  CHECK_AFTER(malloc_trim(0));
  CHECK_AFTER(mallinfo2());
  CHECK_AFTER(EXPECT(mallopt(-100, 0) == 1));
  CHECK_AFTER(malloc_disable());
  CHECK_AFTER(malloc_enable());
  const rlimit limit = {1024 * MIB, 1024 * MIB};
  CHECK_AFTER(EXPECT(setrlimit(RLIMIT_AS, &limit) == 0));
  CHECK_AFTER(EXPECT(mlockall(MCL_FUTURE) == 0));
  CHECK_AFTER(EXPECT(munlockall() == 0));
}

static void Growth() {
  const size_t before = chunk_count;
  for (int round = 0; chunk_count == before; round++) {
    EXPECT(round < 100);
    for (int i = 0; i < 50000; i++) {
      Allocate(0);
    }
    FindMetadata();
  }
  Check();
}

static void *CheckInThread(void * /*unused*/) {
  UseAndCheck();
  return nullptr;
}

static void Threads() {
  CHECK_DURING(JoinThread(StartThread(CheckInThread, nullptr)));
}

// The timer mostly interrupts the heap, which must find its key open again.
static void Signals() {
  EXPECT(signal(SIGUSR1, [](int) { UseAndCheck(); }) != SIG_ERR);
  CHECK_DURING(raise(SIGUSR1));
  EXPECT(signal(SIGPROF, [](int) { Check(); }) != SIG_ERR);
  const itimerval often = {{0, 1000}, {0, 1000}}, never = {};
  EXPECT(setitimer(ITIMER_PROF, &often, nullptr) == 0);
  for (checks = 0; checks < 30;) {
    free(Allocate(20000));
  }
  EXPECT(setitimer(ITIMER_PROF, &never, nullptr) == 0);
  Check();
}

static void Callbacks() {
  CHECK_DURING(malloc_iterate(
      0, SIZE_MAX, [](uintptr_t, size_t, void *) { Check(); }, nullptr));

  std::set_new_handler([] {
    UseAndCheck();
    std::set_new_handler(nullptr);
  });
  checks = 0;
  try {
    Hide(operator new(HideSize(SIZE_MAX / 2)));
  } catch (const std::bad_alloc &) {
    UseAndCheck();
  }
  EXPECT(checks == 4);

  cookie_io_functions_t functions = {};
  functions.write = [](void *, const char *, size_t size) {
    UseAndCheck();
    return static_cast<ssize_t>(size);
  };
  FILE *stream = fopencookie(nullptr, "w", functions);
  EXPECT(setvbuf(stream, nullptr, _IONBF, 0) == 0);
  CHECK_DURING(EXPECT(malloc_info(0, stream) == 0));
}

static void Fork() {
  EXPECT(pthread_atfork(Check, Check, Check) == 0);
  CHECK_DURING(RunCleanChild(UseAndCheck, 0));
  Threads();  // From now on, fork takes the heap's locks.
  CHECK_DURING(RunCleanChild(UseAndCheck, 0));
}

static void Read() { Peek(Announce(chunks[0].begin)); }
static void Write() { Poke(Announce(chunks[0].end - 1), 0); }

static void KeyFault() {
  struct sigaction action = {};
  action.sa_flags = SA_SIGINFO;
  action.sa_sigaction = [](int, siginfo_t *info, void *) {
    EXPECT(info->si_code == SEGV_PKUERR && info->si_pkey == chunks[0].key);
    _exit(42);
  };
  EXPECT(sigaction(SIGSEGV, &action, nullptr) == 0);
  Write();
}

static void Abort() {
  EXPECT(signal(SIGABRT, [](int) {
           UseAndCheck();
           _exit(43);
         }) != SIG_ERR);
  char *block = Allocate(24);
  free(Hide(block));
  free(Hide(block));
}

template <void (*kScenario)()>
static void With(size_t is_sealed) {
  sealed = is_sealed != 0;
  FindMetadata();
  Check();
  kScenario();
}

SCENARIOS({"calls", With<Calls>}, {"growth", With<Growth>},
          {"threads", With<Threads>}, {"signals", With<Signals>},
          {"callbacks", With<Callbacks>}, {"fork", With<Fork>},
          {"read", With<Read>}, {"write", With<Write>},
          {"key-fault", With<KeyFault>}, {"abort", With<Abort>})
