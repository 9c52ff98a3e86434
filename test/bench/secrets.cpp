// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Times one access to a 32-byte key (open, touch, close) in a secret and in
// libsodium's guarded memory. Prints a line for each kind of access:
// the kind, our nanoseconds and libsodium's.

#include <dlfcn.h>
#include <sanitizer/hardened_heap_interface.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>

namespace {

constexpr size_t kKeySize = 32;
constexpr int kKeys = 16;
constexpr int kAccesses = 1000;

void Require(bool condition, const char *message) {
  if (condition)
    return;
  (void)std::fprintf(stderr, "%s\n", message);
  std::exit(1);
}

// libsodium is found at run time, so that the other benchmarks build without.
template <typename Function>
Function *Sodium(const char *name) {
  static void *const library = dlopen("libsodium.so", RTLD_NOW);
  void *function = library ? dlsym(library, name) : nullptr;
  Require(function, "cannot load libsodium.so: install libsodium-dev");
  return reinterpret_cast<Function *>(function);
}

void Load(const void *data, size_t, void *sum) {
  *static_cast<size_t *>(sum) += *static_cast<const volatile size_t *>(data);
}

void Store(void *data, size_t, void *) { ++*static_cast<size_t *>(data); }

template <typename Access>
double Time(Access access) {
  const auto start = std::chrono::steady_clock::now();
  for (int i = 0; i < kAccesses; ++i)
    Require(access(), "an access failed");
  return std::chrono::duration<double, std::nano>(
             std::chrono::steady_clock::now() - start)
      .count();
}

template <typename Ours, typename Theirs>
void Compare(const char *kind, Ours ours, Theirs theirs) {
  double our_time = 0, their_time = 0;
  for (int key = 0; key < kKeys; ++key) {
    for (int turn = 0; turn < 2; ++turn) {
      if (turn == key % 2)
        our_time += Time([&] { return ours(key); });
      else
        their_time += Time([&] { return theirs(key); });
    }
  }
  std::printf("%s %f %f\n", kind, our_time / (kKeys * kAccesses),
              their_time / (kKeys * kAccesses));
}

}  // namespace

int main() {
  Require(Sodium<int()>("sodium_init")() >= 0, "sodium_init failed");
  const auto allocate = Sodium<void *(size_t)>("sodium_malloc");
  const auto close = Sodium<int(void *)>("sodium_mprotect_noaccess");
  const auto open_to_read = Sodium<int(void *)>("sodium_mprotect_readonly");
  const auto open_to_write = Sodium<int(void *)>("sodium_mprotect_readwrite");

  __hardened_secret *ours[kKeys];
  void *theirs[kKeys];
  for (int key = 0; key < kKeys; ++key) {
    ours[key] = __hardened_secret_create(kKeySize);
    theirs[key] = allocate(kKeySize);
    Require(ours[key] && theirs[key], "cannot allocate a key");
    *static_cast<size_t *>(theirs[key]) = 0;
    Require(close(theirs[key]) == 0, "cannot close a key");
  }

  size_t our_sum = 0, their_sum = 0;
  Compare(
      "write",
      [&](int key) {
        return __hardened_secret_write(ours[key], Store, nullptr) == 0;
      },
      [&](int key) {
        if (open_to_write(theirs[key]) != 0)
          return false;
        Store(theirs[key], kKeySize, nullptr);
        return close(theirs[key]) == 0;
      });
  Compare(
      "read",
      [&](int key) {
        return __hardened_secret_read(ours[key], Load, &our_sum) == 0;
      },
      [&](int key) {
        if (open_to_read(theirs[key]) != 0)
          return false;
        Load(theirs[key], kKeySize, &their_sum);
        return close(theirs[key]) == 0;
      });
  Require(our_sum == their_sum, "the two kinds of key differ");
}
