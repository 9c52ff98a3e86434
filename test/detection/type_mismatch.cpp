// A block must be released by the family that allocated it. The check is on
// with the flag, and off under preload unless it is asked for.
//
// RUN: %buildxx_both
// RUN: %sweep --only flag --sizes 0,all --expect SIGABRT --check CHECK \
// RUN:   -D "FROM=malloc or a relative" -D "CALL=operator delete" malloc delete
// RUN: %sweep --only preload --sizes 1,1048576 \
// RUN:   {malloc,new,new[]} {free,delete,delete[],realloc}
// RUN: %sweep --sizes 1,1048576 --options dealloc_type_mismatch=0 \
// RUN:   {malloc,new,new[]} {free,delete,delete[],realloc}
// RUN: %sweep --sizes all --options dealloc_type_mismatch=1 every pair
//
// RUN: %sweep --sizes 24 --expect SIGABRT --check CHECK \
// RUN:   -D "FROM=operator new[]" -D "CALL=operator delete" new[] delete \
// RUN:   --options profile=strict --options DeallocationTypeMismatch=true
// RUN: %sweep --sizes 24 --expect SIGABRT --check CHECK \
// RUN:   -D "FROM=operator new" -D CALL=free new free \
// RUN:   --options dealloc_type_mismatch=1
// RUN: %sweep --sizes 24 --options DeallocationTypeMismatch=false new free

// CHECK: address [[BLOCK:0x[0-9a-f]+]]
// CHECK-NEXT: ERROR: HardenedHeap: alloc-dealloc-mismatch on address [[BLOCK]]
// CHECK-NEXT: [[CALL]]() of a [[#SIZE]]-byte block from [[FROM]], which needs

#include <new>

#include "process.h"

namespace {

enum Family { kMalloc, kNew, kNewArray };

struct Source {
  const char *name;
  Family family;
  void *(*allocate)(size_t);
};

struct Sink {
  const char *name;
  Family family;
  void (*release)(void *);
};

const Source kSources[] = {{"malloc", kMalloc, malloc},
                           {"new", kNew, operator new },
                            {
                                "new[]",
                                kNewArray,
                                operator new[] },
                           };

const Sink kSinks[] = {
    {"free", kMalloc, free},
    {"realloc", kMalloc, [](void *block) { free(realloc(block, 2)); }},
    {"delete", kNew, operator delete },
     {
         "delete[]",
         kNewArray,
         operator delete[] },
    };

const Source *source;
const Sink *sink;

void Run(size_t size) { sink->release(Announce(source->allocate(size))); }

void ExpectVerdict(size_t size) {
  Child child = RunChild(Run, size);
  if (source->family == sink->family) {
    EXPECT_CHILD(child, child.status == 0);
  } else {
    EXPECT_CHILD(child, Reported(&child, "alloc-dealloc-mismatch"));
  }
}

}  // namespace

int main(int argc, char **argv) {
  EXPECT(argc == 4);
  bool every_pair = strcmp(argv[1], "every") == 0;
  for (const Source &from : kSources) {
    for (const Sink &to : kSinks) {
      source = &from;
      sink = &to;
      if (every_pair) {
        ExpectVerdict(ParseSize(argv[3]));
      } else if (strcmp(argv[1], from.name) == 0 &&
                 strcmp(argv[2], to.name) == 0) {
        Run(ParseSize(argv[3]));
        return 0;
      }
    }
  }
  EXPECT(every_pair);
  return 0;
}
