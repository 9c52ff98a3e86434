// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A host has an operator new of its own, and no C++ library. It loads a plug-in
// whose constructor waits for a thread that uses the nothrow form. That must
// reach the host's operator without waiting for the loader.
//
// REQUIRES: glibc, native
// RUN: %clangxx -DPLUG_IN -fPIC -shared -pthread %s -o %t.so
// RUN: %clang -rdynamic -fno-exceptions %s -o %t -ldl
// RUN: %t %t.so
// RUN: %preload %t %t.so

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>

#ifdef PLUG_IN

#include <new>
#include <thread>

constexpr size_t kMarkedSize = 12345;

__attribute__((constructor)) static void Construct() {
  std::thread([] {
    void *volatile block = operator new(kMarkedSize, std::nothrow);
    operator delete(block);
  }).join();
}

#else

static int marked;

void *operator new(size_t size) {
  marked += size == 12345;
  void *block = malloc(size);
  if (block == nullptr)
    abort();
  return block;
}

void operator delete(void *block) noexcept { free(block); }

int main(int argc, char **argv) {
  alarm(10);
  return argc == 2 && dlopen(argv[1], RTLD_NOW) != nullptr && marked == 1 ? 0
                                                                          : 1;
}

#endif
