// A plug-in loaded with RTLD_DEEPBIND finds libc's names before ours, and still
// shares the program's heap. Its own symbols go on winning over the program's.
//
// REQUIRES: glibc
// RUN: %clang -DPLUG_IN -fPIC -shared %s -o %t.so
// RUN: %build_both -rdynamic -DPATH='"%t.so"'
// RUN: %sweep --sizes 24,1048576 {lazy,now}
// RUN: %sweep --sizes 24 --expect SIGABRT --check CHECK twice

// CHECK: ERROR: HardenedHeap: double-free

#include <dlfcn.h>

#include "extensions.h"

enum { kWays = 8 };

typedef struct {
  void *(*allocate)(int way, size_t size);
  void *(*resize)(void *block, size_t size);
  size_t (*measure)(void *block);
  void (*release)(void *block);
  bool (*binds_deeply)(void);
} PlugIn;

#ifdef PLUG_IN

bool in_plug_in = true;
static void *from_constructor;

__attribute__((constructor)) static void Construct(void) {
  from_constructor = malloc(1);
}

static void *AllocateBy(int way, size_t size) {
  void *block = NULL;
  switch (way) {
    case 0:
      return malloc(size);
    case 1:
      return calloc(size, 1);
    case 2:
      return realloc(from_constructor, size);
    case 3:
      return reallocarray(NULL, size, 1);
    case 4:
      return aligned_alloc(8, size);
    case 5:
      return memalign(64, size);
    case 6:
      return valloc(size);
    default:
      EXPECT(posix_memalign(&block, 64, size) == 0);
      return block;
  }
}

static void Release(void *block) { free(block); }
static bool BindsDeeply(void) { return in_plug_in; }

// Both calls and addresses of functions are bound.
const PlugIn plug_in = {AllocateBy, realloc, malloc_usable_size, Release,
                        BindsDeeply};

#else

#ifndef PATH
#define PATH "plug_in.so"
#endif

bool in_plug_in = false;

static const PlugIn *Load(int binding) {
  void *library = dlopen(PATH, binding | RTLD_DEEPBIND);
  EXPECT(library != NULL);
  const PlugIn *plug_in = dlsym(library, "plug_in");
  EXPECT(plug_in != NULL && plug_in->binds_deeply());
  return plug_in;
}

static void Exchange(const PlugIn *plug_in, size_t size) {
  for (int way = 0; way < kWays; way++) {
    void *theirs = plug_in->allocate(way, size);
    EXPECT(__sanitizer_get_ownership(theirs));
    EXPECT(malloc_usable_size(theirs) == size);
    free(theirs);
  }
  char *ours = memset(Allocate(size), 'x', size);
  EXPECT(plug_in->measure(ours) == size);
  ours = plug_in->resize(ours, 2 * size);
  EXPECT(__sanitizer_get_ownership(ours) && IsFilled(ours, size, 'x'));
  plug_in->release(ours);
  EXPECT(!__sanitizer_get_ownership(ours));
}

static void Lazy(size_t size) { Exchange(Load(RTLD_LAZY), size); }
static void Now(size_t size) { Exchange(Load(RTLD_NOW), size); }

static void Twice(size_t size) {
  const PlugIn *plug_in = Load(RTLD_NOW);
  void *block = plug_in->allocate(0, size);
  plug_in->release(block);
  plug_in->release(block);
}

SCENARIOS({"lazy", Lazy}, {"now", Now}, {"twice", Twice})

#endif
