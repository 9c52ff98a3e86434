// A secret is zero when made, ends at a guard, and is open only as far and as
// long as its users need, whether they nest or run in several threads.
//
// RUN: %build_both
// RUN: %sweep --sizes 1,4080,4081,4096,200000 {permissions,resize}
// RUN: %sweep --sizes 32 {empty,failure,nested,overlapping,racing,many}
// RUN: %sweep --sizes 32 --options minimal_syscalls=1 permissions

#include "secrets.h"

static void ExpectOpen(const char *data, size_t size, Access access) {
  EXPECT(AccessTo(data) == access && AccessTo(data + size - 1) == access);
  const char *before = PageOf(data - 16) - 1;
  EXPECT(IsAligned(data + size, PageSize()));
  EXPECT(IsMapped(before) && AccessTo(before) == kClosed);
  EXPECT(IsMapped(data + size) && AccessTo(data + size) == kClosed);
}

static void Reading(const void *data, size_t size, void *calls) {
  ExpectOpen(data, size, kReadOnly);
  ++*(int *)calls;
}

static void Writing(void *data, size_t size, void *calls) {
  ExpectOpen(data, size, kWritable);
  ++*(int *)calls;
}

static void Permissions(size_t size) {
  Secret *secret = Create(size);
  const char *data = DataOf(secret);
  ExpectFilled(secret, 0);
  int calls = 0;
  Read(secret, Reading, &calls);
  ExpectOpen(data, size, kClosed);
  Write(secret, Writing, &calls);
  ExpectOpen(data, size, kClosed);
  EXPECT(calls == 2 && IsMapped(data));
  __hardened_secret_destroy(secret);
  EXPECT(!IsMapped(data));
}

static void Resize(size_t size) {
  Secret *secret = CreateFilled(size);
  const size_t sizes[] = {size, size + 1, size + 9000, size / 2 + 1, size,
                          0,    9};
  size_t kept = size;
  for (size_t i = 0; i < COUNT_OF(sizes); i++) {
    EXPECT(__hardened_secret_resize(secret, sizes[i]) == 0);
    EXPECT(__hardened_secret_size(secret) == sizes[i]);
    kept = sizes[i] < kept ? sizes[i] : kept;
    ExpectFilled(secret, kept);
    int calls = 0;
    if (sizes[i] != 0) {
      Read(secret, Reading, &calls);
    }
  }
}

static void Empty(size_t size) {
  Secret *secret = Create(size);
  const char *data = DataOf(secret);
  EXPECT(__hardened_secret_resize(secret, 0) == 0);
  EXPECT(!IsMapped(data) && DataOf(secret) == NULL);
  const size_t mapped = MappedBytes();
  // An emulator's own memory counts too, so one secret would tell nothing.
  const size_t count = 500;
  for (size_t i = 0; i < count; i++) {
    EXPECT(DataOf(Create(0)) == NULL);
  }
  EXPECT(MappedBytes() < mapped + count * PageSize() / 2);
  __hardened_secret_destroy(secret);
  __hardened_secret_destroy(NULL);
}

static void Failure(size_t size) {
  Secret *secret = CreateFilled(size);
  const size_t sizes[] = {SIZE_MAX, SIZE_MAX - 15, SIZE_MAX - 2 * PageSize(),
                          SIZE_MAX / 2 + 1};
  for (size_t i = 0; i < COUNT_OF(sizes); i++) {
    EXPECT_NULL(__hardened_secret_create(sizes[i]), ENOMEM);
    EXPECT(__hardened_secret_resize(secret, sizes[i]) == ENOMEM);
  }
  EXPECT(__hardened_secret_read(secret, NULL, NULL) == EINVAL);
  EXPECT(__hardened_secret_write(secret, NULL, NULL) == EINVAL);
  ExpectFilled(secret, size);
  ExpectAtRest(secret);
}

static void ReadInWrite(void *data, size_t size, void *secret) {
  EXPECT(DataOf(secret) == data);
  ExpectOpen(data, size, kWritable);
  EXPECT(__hardened_secret_resize(secret, 0) == EBUSY);
}

static void WriteInRead(const void *data, size_t size, void *secret) {
  Write(secret, ReadInWrite, secret);
  EXPECT(DataOf(secret) == data);
  ExpectOpen(data, size, kReadOnly);
  EXPECT(__hardened_secret_resize(secret, size + 1) == EBUSY);
}

static void Nested(size_t size) {
  Secret *secret = CreateFilled(size);
  Read(secret, WriteInRead, secret);
  ExpectFilled(secret, size);
  ExpectAtRest(secret);
}

static void Overlapping(size_t size) {
  Secret *secret = Create(size);
  const char *data = DataOf(secret);
  Holder first, writer, last;
  Hold(&first, secret, false);
  Hold(&writer, secret, true);
  Hold(&last, secret, false);
  Release(&first);
  ExpectOpen(data, size, kWritable);
  Release(&writer);
  ExpectOpen(data, size, kReadOnly);
  EXPECT(__hardened_secret_resize(secret, 1) == EBUSY);
  Release(&last);
  ExpectOpen(data, size, kClosed);
}

enum { kThreads = 4, kRounds = 1000 };

static void Increment(void *data, UNUSED size_t size, UNUSED void *context) {
  __atomic_fetch_add((int *)data, 1, __ATOMIC_RELAXED);
}

static void Load(const void *data, UNUSED size_t size, void *value) {
  *(int *)value = __atomic_load_n((const int *)data, __ATOMIC_RELAXED);
}

static void *Race(void *secret) {
  for (int i = 0, value = 0; i < kRounds; i++) {
    Write(secret, Increment, NULL);
    Read(secret, Load, &value);
    EXPECT(value > i);
    if (i % 16 == 0) {
      const int error = __hardened_secret_resize(secret, 32 + i % 32);
      EXPECT(error == 0 || error == EBUSY);
      __hardened_secret_destroy(Create(1));
    }
  }
  return NULL;
}

static void Racing(size_t size) {
  Secret *secret = Create(size);
  pthread_t threads[kThreads];
  for (int i = 0; i < kThreads; i++) {
    threads[i] = StartThread(Race, secret);
  }
  for (int i = 0; i < kThreads; i++) {
    JoinThread(threads[i]);
  }
  int total = 0;
  Read(secret, Load, &total);
  EXPECT(total == kThreads * kRounds);
  ExpectAtRest(secret);
}

// Enough for the table of records to grow twice.
static void Many(UNUSED size_t size) {
  Secret *secrets[300];
  for (size_t i = 0; i < COUNT_OF(secrets); i++) {
    secrets[i] = CreateFilled(i + 1);
  }
  for (size_t i = 0; i < COUNT_OF(secrets); i++) {
    ExpectFilled(secrets[i], i + 1);
    __hardened_secret_destroy(secrets[i]);
  }
}

SCENARIOS({"permissions", Permissions}, {"resize", Resize}, {"empty", Empty},
          {"failure", Failure}, {"nested", Nested},
          {"overlapping", Overlapping}, {"racing", Racing}, {"many", Many})
