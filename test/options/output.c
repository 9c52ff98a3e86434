// Where a report goes, how the process then ends, and what else is printed.
//
// RUN: %build_both
// RUN: %sweep --expect SIGABRT --check REPORT bug --options exitcode=7 \
// RUN:   --options log_path=stderr
// RUN: %sweep --expect 1 --check REPORT bug --options abort_on_error=0
// RUN: %sweep --expect 42 --check REPORT bug \
// RUN:   --options abort_on_error=0:exitcode=42
// RUN: %env_opts=log_path=stdout %expect SIGABRT %run %t.flag bug 2>/dev/null \
// RUN:   | FileCheck %s --check-prefix=REPORT
//
// A log's name ends in the process id, and none is made until it is needed.
// RUN: rm -rf %t.dir && mkdir %t.dir && cd %t.dir
// RUN: %sweep --options log_path=./log clean
// RUN: ls %t.dir | count 0
// RUN: %sweep --options log_path=./log --expect SIGABRT bug
// RUN: cat %t.dir/log.* | FileCheck %s --check-prefix=LOGS
// RUN: rm %t.dir/log.*
// RUN: %env_opts=log_path=./%%b-%%p %expect SIGABRT %run %t.flag bug 2> %t.out
// RUN: ls %t.dir >> %t.out
// RUN: FileCheck %s --check-prefix=NAME < %t.out
//
// A report is not lost when its log cannot be opened.
// RUN: %sweep --options log_path=/dev/null/log --expect SIGABRT --check REPORT bug
//
// RUN: %sweep --options print_stats=1 --check STATS clean
// RUN: %sweep --options verbosity=1 --check VERBOSE clean
// RUN: %sweep --options verbosity=0:print_stats=0:help=0 clean

// REPORT: ERROR: HardenedHeap: double-free
// REPORT: SUMMARY: HardenedHeap: double-free
// LOGS-COUNT-2: SUMMARY: HardenedHeap: double-free
// NAME: pid [[#PID:]]
// NAME-NEXT: output.c.tmp.flag-[[#PID]]
// STATS: pid
// STATS: HardenedHeap statistics
// VERBOSE: Defences: zero_on_free=on
// VERBOSE: pid

#include "test.h"

static void Clean(UNUSED size_t size) {
  SAY("pid %d", getpid());
  free(Allocate(10));
}

static void Bug(size_t size) {
  Clean(size);
  char *block = Allocate(10);
  free(Hide(block));
  free(block);
}

SCENARIOS({"clean", Clean}, {"bug", Bug})
