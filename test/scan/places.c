// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A freed block stays out of use wherever the pointer to it lies, and comes
// back once that is gone. Without the scan, it comes back at once.
//
// RUN: %build_both -rdynamic
// RUN: %scan --sizes 1,1000,20000,131073 {global,interior,end,top-tag,low-tag}
// RUN: %scan --sizes 24,1048576 {stack,tls,thread-stack,thread-tls,register}
// RUN: %scan --sizes 24,1048576 {in-small,in-wide,in-large,in-protected}
// RUN: %scan --sizes 24,1048576 {mapped,shared,read-only,partition,realloc}
// RUN: %scan --sizes 24 {only-in-freed,dead-frame}
// RUN: %sweep --sizes 24,1048576 --expect 99 --check OFF global

// OFF: not !Returns(size)

#include <stdatomic.h>

#include "scan.h"

#pragma weak __hardened_partition_malloc

SCAN_DEFAULTS

// With 32 bits, some other word pins about one large block in 30 by chance. The
// scenario then starts again at new addresses, up to 5 times.
static void StartAgain(void) {
  static char arguments[4096];
  char *argv[4] = {arguments};
  const char *text = getenv("TRIES");
  const char tries[] = {(char)(text ? *text + 1 : '1'), '\0'};
  if (*tries > '5' || sizeof(Word) > 4) {
    return;
  }
  EXPECT(read(open("/proc/self/cmdline", O_RDONLY), arguments,
              sizeof(arguments) - 1) > 0);
  argv[1] = strchr(argv[0], '\0') + 1;
  argv[2] = strchr(argv[1], '\0') + 1;
  EXPECT(setenv("TRIES", tries, 1) == 0 && execv(argv[0], argv) == 0);
}

static NOINLINE void CheckFreed(Word *place, size_t size) {
  EXPECT(!Returns(size));
  const size_t pinned = PINNED();
  *place = 0;
  if (PINNED() >= pinned) {
    StartAgain();
    FAIL("the block is still pinned");
  }
  // The next large blocks need not suit its cell.
  EXPECT(size > 128 * KIB || Returns(size));
}

static void Check(Word *place, size_t size, uintptr_t added) {
  NewVictim(size);
  PointFrom(place, added);
  FreeVictim();
  Scrub();
  CheckFreed(place, size);
}

static Word global;
static __thread Word local;

static void Global(size_t size) { Check(&global, size, 0); }
static void Interior(size_t size) { Check(&global, size, size / 2); }
static void End(size_t size) { Check(&global, size, size); }
static void TopTag(size_t size) {
  Check(&global, size, (uintptr_t)(0xfffaULL << 48));
}
static void LowTag(size_t size) { Check(&global, size, 7); }
static void Tls(size_t size) { Check(&local, size, 0); }

static void Stack(size_t size) {
  Word word;
  Check(&word, size, 0);
}

static Word *_Atomic lent;

static void *Lend(void *use_tls) {
  Word word;
  lent = use_tls ? &local : &word;
  for (;;) {
    pause();
  }
}

static void InThread(size_t size, void *use_tls) {
  for (StartThread(Lend, use_tls); !lent;) {
    usleep(100);
  }
  Check(lent, size, 0);
}

static void ThreadStack(size_t size) { InThread(size, NULL); }
static void ThreadTls(size_t size) { InThread(size, "tls"); }

static void InBlock(size_t size, size_t holder) {
  Check((Word *)(Allocate(holder) + holder) - 1, size, 0);
}

static void InSmall(size_t size) { InBlock(size, 8); }
static void InWide(size_t size) { InBlock(size, 100000); }
static void InLarge(size_t size) { InBlock(size, 200 * MIB); }

static void InProtected(size_t size) {
  char *block = Hide(memalign(PageSize(), 2 * PageSize()));
  EXPECT(mprotect(Hide(memalign(PageSize(), 100)), 100, PROT_NONE) == 0);
  Poke(block, 1);
  EXPECT(mprotect(block, PageSize(), PROT_NONE) == 0);
  Check((Word *)(block + PageSize()), size, 0);
}

static Word *MapWords(size_t size) {
  Word *words = mmap(NULL, size, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  EXPECT(words != MAP_FAILED);
  return words;
}

static void Mapped(size_t size) { Check(MapWords(MIB) + 1001, size, 0); }
static void Shared(size_t size) { Check(Scratch(MIB), size, 0); }

static void Terabyte(size_t size) {
  const size_t bytes = (IS_64_BIT ? MIB : KIB) * MIB;
  Check(MapWords(bytes) + bytes / sizeof(Word) / 13 * 7, size, 0);
  EXPECT(ResidentBytes() < 100 * MIB);
}

static void ReadOnly(size_t size) {
  Word *place = MapWords(MIB);
  NewVictim(size);
  PointFrom(place, 0);
  EXPECT(mprotect((void *)place, MIB, PROT_READ) == 0);
  FreeVictim();
  EXPECT(!Returns(size));
}

static NOINLINE void NewInPartition(size_t size) {
  victim = Invert((uintptr_t)__hardened_partition_malloc(3, size));
}

static void Partition(size_t size) {
  NewInPartition(size);
  const size_t before = PINNED();
  PointFrom(&global, 0);
  FreeVictim();
  EXPECT(PINNED() == before + 1);
}

static NOINLINE void MoveVictim(size_t size) {
  EXPECT(Invert((uintptr_t)realloc(Victim(), size)) != victim);
}

static void Realloc(size_t size) {
  NewVictim(size);
  PointFrom(&global, 0);
  MoveVictim(20 * size);
  Scrub();
  CheckFreed(&global, size);
}

#if defined(__x86_64__)
#define SAVED_REGISTER "r14"
#define INVERT "not %0"
#elif defined(__i386__)
#define SAVED_REGISTER "edi"
#define INVERT "not %0"
#else
#define SAVED_REGISTER "x25"
#define INVERT "mvn %0, %0"
#endif

static void Register(size_t size) {
  NewVictim(size);
  FreeVictim();
  const size_t before = PINNED();
  NewVictim(size);
  FreeVictim();
  register uintptr_t pointer __asm__(SAVED_REGISTER) = victim;
  __asm__ volatile(INVERT : "+r"(pointer));
  const size_t pinned = PINNED();
  __asm__ volatile("" : "+r"(pointer));
  EXPECT(pinned == before + 1);
}

static NOINLINE void FreeCycle(size_t size) {
  Word *other = malloc(size);
  PointFrom(other, 0);
  *(Word *)Victim() = (uintptr_t)other;
  free((void *)other);
  FreeVictim();
}

static void OnlyInFreed(size_t size) {
  const size_t before = PINNED();
  NewVictim(size);
  FreeCycle(size);
  EXPECT(PINNED() == before);
}

static NOINLINE void LeaveInDeadFrame(void) {
  Word words[8192];
  PointFrom(words, 0);
}

static void DeadFrame(size_t size) {
  const size_t before = PINNED();
  NewVictim(size);
  LeaveInDeadFrame();
  FreeVictim();
  EXPECT(PINNED() == before);
}

SCENARIOS({"global", Global}, {"interior", Interior}, {"end", End},
          {"top-tag", TopTag}, {"low-tag", LowTag}, {"stack", Stack},
          {"tls", Tls}, {"thread-stack", ThreadStack},
          {"thread-tls", ThreadTls}, {"register", Register},
          {"in-small", InSmall}, {"in-wide", InWide}, {"in-large", InLarge},
          {"in-protected", InProtected}, {"mapped", Mapped}, {"shared", Shared},
          {"terabyte", Terabyte}, {"read-only", ReadOnly},
          {"partition", Partition}, {"realloc", Realloc},
          {"only-in-freed", OnlyInFreed}, {"dead-frame", DeadFrame})
