// A program may do anything to the pages of a large block, and free it without
// undoing that. Files come to no harm, and the next blocks are plain memory. A
// change that the kernel refuses is skipped.
//
// REQUIRES: native
// RUN: %build_both
// RUN: %sweep --sizes 300100 every-change
// RUN: %sweep --only preload --sizes 5243000,41943100 chief-changes
// RUN: %sweep --only preload --sizes 300100 every-change \
// RUN:   --options guard_markers=0 --options recycle_pages=0
// Without a quarantine, the same addresses come back.
// RUN: %sweep --only preload --sizes 300100 every-change --options \
// RUN:   large_quarantine_queue_length=0:large_quarantine_random_length=0

#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "limits_checks.h"

enum { kSysMseal = 462, kSetVma = 0x53564d41 };
enum { kPolicyBind = 2, kPolicyOfAddress = 2, kUserModeOnly = 1 };
enum { kReadWrite = PROT_READ | PROT_WRITE };

// What the change in progress holds, or -1.
static int file = -1, fault_file = -1, key = -1;
static size_t file_size;

static bool MapFile(char *pages, size_t size, int type, size_t length) {
  file = memfd_create("changed-pages", 0);
  file_size = length;
  EXPECT(file >= 0 && ftruncate(file, (off_t)length) == 0);
  char *view = mmap(NULL, length, kReadWrite, MAP_SHARED, file, 0);
  EXPECT(view != MAP_FAILED && munmap(memset(view, 'f', length), length) == 0);
  EXPECT(mmap(pages, size, kReadWrite, type | MAP_FIXED, file, 0) == pages);
  return true;
}

static bool File(char *pages, size_t size, int type) {
  return MapFile(pages, size, type, size);
}

// The pages beyond the file's end give SIGBUS.
static bool ShortFile(char *pages, size_t size, int type) {
  return MapFile(pages, size, type, size / 8 + 1);
}

// The file shows through in the rest of the block's last page.
static bool LongFile(char *pages, size_t size, int type) {
  return MapFile(pages, size, type, size + PageSize());
}

static bool Anonymous(char *pages, size_t size, int type) {
  type |= MAP_ANONYMOUS | MAP_FIXED;
  EXPECT(mmap(pages, size, kReadWrite, type, -1, 0) == pages);
  memset(pages, 'a', size);
  return true;
}

static bool Advise(char *pages, size_t size, int advice) {
  return madvise(pages, size, advice) == 0;
}

static bool Protect(char *pages, size_t size, int protection) {
  return mprotect(pages, size, protection) == 0;
}

static bool Unmap(char *pages, size_t size, UNUSED int unused) {
  return munmap(pages, size) == 0;
}

static bool Name(char *pages, size_t size, UNUSED int unused) {
  return prctl(kSetVma, 0, pages, size, "changed-pages") == 0;
}

static bool Seal(char *pages, size_t size, UNUSED int unused) {
  return syscall(kSysMseal, pages, size, 0L) == 0;
}

static bool Bind(char *pages, size_t size, int policy) {
  const unsigned long first_node = 1;
  return syscall(SYS_mbind, pages, size, (long)policy, &first_node, 64L, 0L) ==
         0;
}

static bool Lock(char *pages, size_t size, int flags) {
  return syscall(SYS_mlock2, pages, size, flags) == 0;
}

static bool LockUnprivileged(char *pages, size_t size, int flags) {
  DropPrivileges();
  return Lock(pages, size, flags);
}

// With `rights` 0 the key denies access only after the free.
static bool Key(char *pages, size_t size, int rights) {
  key = (int)syscall(SYS_pkey_alloc, 0L, (long)rights);
  return key >= 0 &&
         syscall(SYS_pkey_mprotect, pages, size, (long)kReadWrite, key) == 0;
}

// Nobody answers the faults, so a touch waits for ever.
static bool Watch(char *pages, size_t size, int mode) {
  fault_file = (int)syscall(SYS_userfaultfd, 0);
  if (fault_file < 0) {
    fault_file = (int)syscall(SYS_userfaultfd, kUserModeOnly);
  }
  const struct uffdio_range range = {(uintptr_t)pages,
                                     size + -size % PageSize()};
  struct uffdio_api api = {.api = UFFD_API};
  struct uffdio_register watch = {.range = range, .mode = mode};
  struct uffdio_writeprotect deny = {range, UFFDIO_WRITEPROTECT_MODE_WP};
  return ioctl(fault_file, UFFDIO_API, &api) == 0 &&
         ioctl(fault_file, UFFDIO_REGISTER, &watch) == 0 &&
         (mode != UFFDIO_REGISTER_MODE_WP ||
          ioctl(fault_file, UFFDIO_WRITEPROTECT, &deny) == 0);
}

static bool WatchEmpty(char *pages, size_t size, int mode) {
  return Advise(pages, size, MADV_DONTNEED) && Watch(pages, size, mode);
}

typedef struct {
  const char *name;
  bool (*make)(char *pages, size_t size, int argument);
  int argument;
  bool readable;  // So realloc can copy it.
} Change;

// The chief ones come first.
enum { kChiefChanges = 8 };
static const Change kChanges[] = {
    {"shared-file", File, MAP_SHARED, true},
    {"marker", Advise, kGuardInstall, false},
    {"no-access", Protect, PROT_NONE, false},
    {"dont-fork", Advise, MADV_DONTFORK, true},
    {"watched-empty", WatchEmpty, UFFDIO_REGISTER_MODE_MISSING, false},
    {"seal", Seal, 0, true},
    {"bind", Bind, kPolicyBind, true},
    {"lock", Lock, 0, true},
    {"nothing", Advise, MADV_NORMAL, true},
    {"private-file", File, MAP_PRIVATE, true},
    {"short-file", ShortFile, MAP_SHARED, false},
    {"long-file", LongFile, MAP_SHARED, true},
    {"shared-memory", Anonymous, MAP_SHARED, true},
    {"private-memory", Anonymous, MAP_PRIVATE, true},
    {"read-only", Protect, PROT_READ, true},
    {"executable", Protect, kReadWrite | PROT_EXEC, true},
    {"wipe-on-fork", Advise, MADV_WIPEONFORK, true},
    {"dont-dump", Advise, MADV_DONTDUMP, true},
    {"mergeable", Advise, MADV_MERGEABLE, true},
    {"no-huge-pages", Advise, MADV_NOHUGEPAGE, true},
    {"sequential", Advise, MADV_SEQUENTIAL, true},
    {"random", Advise, MADV_RANDOM, true},
    {"name", Name, 0, true},
    {"watched", Watch, UFFDIO_REGISTER_MODE_MISSING, true},
    {"watched-writes", Watch, UFFDIO_REGISTER_MODE_WP, true},
    {"lock-on-fault", Lock, 1, true},
    {"lock-unprivileged", LockUnprivileged, 0, true},
    {"hole", Unmap, 0, false},
    {"key", Key, 0, true},
    {"key-no-access", Key, 1, false},
};

static char *current;
static size_t current_size;

// The heap itself may ask for huge pages, so "hg" is not listed.
static size_t Leftovers(const Mapping *mapping) {
  static const char *const flags[] = {" ex", " sh", " lo", " lf", " dc",
                                      " wf", " dd", " mg", " nh", " sr",
                                      " rr", " um", " uw", " sl"};
  EXPECT(!HasFlag(mapping, " lo"));
  if (mapping->end <= (uintptr_t)current ||
      mapping->begin >= (uintptr_t)current + current_size) {
    return 0;
  }
  size_t count = mapping->has_name;
  for (size_t i = 0; i < COUNT_OF(flags); i++) {
    count += HasFlag(mapping, flags[i]);
  }
  // Where this fails, there are no policies.
  int policy = 0;
  syscall(SYS_get_mempolicy, &policy, NULL, 0L, mapping->begin,
          (long)kPolicyOfAddress);
  if (count != 0 || policy != 0) {
    SAY("name %d, policy %d, flags%s", mapping->has_name, policy,
        mapping->flags);
  }
  return count + (policy != 0);
}

static void ExpectPlainBlocks(size_t size, int count) {
  current_size = size;
  for (int i = 0; i < count; i++) {
    current = Allocate(size);
    EXPECT(IsFilled(current, size, 0));
    memset(current, 'n', size);
    EXPECT(SumOverMappings(Leftovers) == 0);
    free(current);
  }
}

// The kernel's count can stay up after the locked mappings have gone.
static void ExpectNothingLocked(void) {
  char text[4096] = {0};
  int status = open("/proc/self/status", O_RDONLY);
  EXPECT(status >= 0 && read(status, text, sizeof(text) - 1) > 0);
  close(status);
  const char *line = strstr(text, "VmLck:");
  EXPECT(line != NULL && ParseSize(line + strlen("VmLck:")) == 0);
}

static void ExpectFileUnharmed(void) {
  char *view = mmap(NULL, file_size, PROT_READ, MAP_SHARED, file, 0);
  EXPECT(view != MAP_FAILED && IsFilled(view, file_size, 'f'));
  EXPECT(munmap(view, file_size) == 0);
}

typedef enum { kWhole, kAfterFirstPage, kOnePage, kLastPage, kSecondHalf } Part;
typedef enum { kFree, kGrow, kShrink } Ending;

static void Try(const Change *change, size_t size, Part part, Ending ending) {
  SAY("%s: part %d, ending %d", change->name, part, ending);
  char *block =
      part == kWhole ? Hide(memalign(PageSize(), size)) : Allocate(size);
  EXPECT(block != NULL);
  memset(block, 'a', size);
  char *pages = part == kWhole            ? block
                : part == kAfterFirstPage ? PageOf(block + PageSize())
                : part == kLastPage       ? PageOf(block + size - 1)
                                          : PageOf(block + size / 2);
  const size_t length =
      part == kOnePage ? PageSize() : (size_t)(block + size - pages);
  if (!change->make(pages, length, change->argument)) {
    SAY("skipped: errno %d", errno);
    _exit(0);
  }
  if (ending == kShrink) {
    const size_t kept = size / 2 - PageSize();
    block = Hide(realloc(block, kept));
    EXPECT(block != NULL && IsFilled(block, kept, 'a'));
  } else if (ending == kGrow && change->readable) {
    const size_t same = pages - block;
    const unsigned char value = Peek(pages);
    block = Hide(realloc(block, 2 * size));
    EXPECT(block != NULL && IsFilled(block, same, 'a'));
    EXPECT(IsFilled(block + same, length, value));
    memset(block + size + PageSize(), 'g', size - PageSize());
  }
  free(block);
#ifdef __GLIBC__
  EXPECT(key < 0 || pkey_set(key, PKEY_DISABLE_ACCESS) == 0);
#endif
  ExpectPlainBlocks(size, size < MIB ? 3 : 1);
  ExpectNothingLocked();
  if (file >= 0) {
    ExpectFileUnharmed();
    close(file);
  }
  if (fault_file >= 0) {
    close(fault_file);
  }
}

static const Change *chosen;

// Larger blocks take longer to fill, and get fewer of the combinations.
static void TryChosen(size_t size) {
  alarm(20);  // Ends a hang.
  Try(chosen, size, kAfterFirstPage, kFree);
  if (size > 32 * MIB) {
    return;
  }
  Try(chosen, size, kWhole, kFree);
  Try(chosen, size, kSecondHalf, kFree);
  Try(chosen, size, kOnePage, kFree);
  Try(chosen, size, kOnePage, kGrow);
  Try(chosen, size, kSecondHalf, kShrink);
  if (size < MIB) {
    Try(chosen, size, kLastPage, kFree);
    Try(chosen, size, kLastPage, kGrow);
  }
}

static void TryChanges(size_t count, size_t size) {
  size_t failures = 0;
  for (chosen = kChanges; chosen < kChanges + count; chosen++) {
    const Child child = RunChild(TryChosen, size);
    if (child.status != 0 || strstr(child.output, "skipped") != NULL) {
      SAY("%s%s: status %#x", child.output, chosen->name, child.status);
    }
    failures += child.status != 0;
  }
  EXPECT(failures == 0);
}

static void ChiefChanges(size_t size) { TryChanges(kChiefChanges, size); }
static void EveryChange(size_t size) { TryChanges(COUNT_OF(kChanges), size); }

SCENARIOS({"chief-changes", ChiefChanges}, {"every-change", EveryChange})
