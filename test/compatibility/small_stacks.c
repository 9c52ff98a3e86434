// The heap has at most 64 bytes of thread-local data, and works on the
// smallest stack that glibc lets a thread have.
//
// RUN: %build_both
// RUN: %sweep tls
// RUN: %sweep stack --options profile=default --options profile=strict \
// RUN:   --options cache_model=shared

#include <limits.h>
#include <link.h>

#include "extensions.h"
#include "process.h"
#include "reuse.h"

static int MeasureHeapModule(struct dl_phdr_info *module, UNUSED size_t size,
                             void *result) {
  bool has_heap = false;
  size_t bytes = 0;
  for (int i = 0; i < module->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
    uintptr_t start = module->dlpi_addr + segment->p_vaddr;
    if (segment->p_type == PT_TLS) {
      bytes = segment->p_memsz;
    } else if (segment->p_type == PT_LOAD) {
      has_heap |= (uintptr_t)malloc_iterate - start < segment->p_memsz;
    }
  }
  // The executable also holds the variable in Hide().
  *(size_t *)result = bytes - (module->dlpi_name[0] ? 0 : sizeof(void *));
  return has_heap;
}

static void Tls(UNUSED size_t size) {
  size_t bytes = 0;
  EXPECT(dl_iterate_phdr(MeasureHeapModule, &bytes) == 1);
  SAY("%zu bytes", bytes);
  EXPECT(bytes <= 64);
}

static void *UseHeap(void *result) {
  char *growing = NULL;
  for (size_t size = 1; size <= 4 * MIB; size *= 4) {
    Churn(size < 4 * KIB ? 2000 : 10, size);
    free(Hide(calloc(1, size)));
    free(Hide(memalign(4096, size)));
    growing = realloc(growing, size);
    Poke(growing, 1);
  }
  free(growing);
  EXPECT_NULL(malloc((size_t)1 << 60), ENOMEM);
  malloc_trim(0);
  return result;
}

static void Stack(UNUSED size_t size) {
  pthread_attr_t attributes;
  pthread_t thread;
  EXPECT(pthread_attr_init(&attributes) == 0);
  // musl allows 2 KiB, which is less than a signal's frame.
  const size_t least = PTHREAD_STACK_MIN;
  EXPECT(pthread_attr_setstacksize(&attributes,
                                   least < 16 * KIB ? 16 * KIB : least) == 0);
  EXPECT(pthread_create(&thread, &attributes, UseHeap, &thread) == 0);
  EXPECT(JoinThread(thread) == &thread);
}

SCENARIOS({"tls", Tls}, {"stack", Stack})
