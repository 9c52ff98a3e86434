// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The scan neither faults on a page that another thread protects, nor waits for
// one that userfaultfd serves.
//
// REQUIRES: glibc, native
// RUN: %build_both
// RUN: %scan --sizes 20000,4194304 no-new-privileges
// RUN: %scan --sizes 20000,4194304 --check CHECK strict-filter
// RUN: %scan {minor-faults,watched-pages}
// CHECK: the promise of scan_before_reuse is reduced

#include <linux/userfaultfd.h>
#include <sys/ioctl.h>

#include "../compatibility/limits_filter.h"
#include "scan.h"

static void FreeAndScan(void) {
  for (int i = 0; i < 100; i++) {
    free(Allocate(200));
  }
  __hardened_scan();
}

static void *KeepClosing(void *argument) {
  const size_t size = (size_t)argument / PageSize() * PageSize();
  char *pages = PageOf(Allocate(size + PageSize()) + PageSize() - 1);
  for (memset(pages, 1, size);;) {
    EXPECT(mprotect(pages, size, PROT_NONE) == 0);
    EXPECT(mprotect(pages, size, PROT_READ | PROT_WRITE) == 0);
  }
}

static void NoNewPrivileges(size_t size) {
  EXPECT(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  StartThread(KeepClosing, (void *)size);
  for (int i = 0; i < 500; i++) {
    FreeAndScan();
  }
}

static void StrictFilter(size_t size) {
  INSTALL_FILTER(ON_CALL(pipe2, SECCOMP_RET_KILL_PROCESS),
                 OTHERWISE(SECCOMP_RET_ALLOW));
  NoNewPrivileges(size);
}

// Nobody serves the faults, so a scan that takes one ends by the alarm. Returns
// -1 where the system does not allow it.
static int Serve(char *view, uint64_t features, uint64_t mode) {
  const int faults = (int)syscall(SYS_userfaultfd, 0);
  struct uffdio_api api = {UFFD_API, features, 0};
  struct uffdio_register range = {{(uintptr_t)view, 16 * PageSize()}, mode, 0};
  alarm(20);
  return ioctl(faults, UFFDIO_API, &api) == 0 &&
                 ioctl(faults, UFFDIO_REGISTER, &range) == 0
             ? faults
             : -1;
}

// The second scan has no pagemap.
static void ScanAsEachUser(void) {
  FreeAndScan();
  EXPECT(geteuid() != 0 || setuid(65534) == 0);
  EXPECT(prctl(PR_SET_DUMPABLE, 0) == 0);
  FreeAndScan();
}

static void MinorFaults(UNUSED size_t unused) {
  const uint64_t minor_in_shared_memory = 1 << 10, minor = 4;
  const int file = memfd_create("guest", 0);
  const size_t size = 16 * PageSize();
  EXPECT(write(file, Hide(calloc(1, size)), size) == (ssize_t)size);
  Serve(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0),
        minor_in_shared_memory, minor);
  ScanAsEachUser();
}

static void WatchedPages(UNUSED size_t unused) {
  const uint64_t watch_absent_pages = 1 << 13, missing = 1, watch = 2;
  char *view = mmap(NULL, 16 * PageSize(), PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  const int faults = Serve(view, watch_absent_pages, missing | watch);
  uint64_t request[] = {(uintptr_t)view, 16 * PageSize(), 1};
  EXPECT(faults < 0 || ioctl(faults, _IOWR(UFFDIO, 6, request), request) == 0);
  ScanAsEachUser();
}

SCENARIOS({"no-new-privileges", NoNewPrivileges},
          {"strict-filter", StrictFilter}, {"minor-faults", MinorFaults},
          {"watched-pages", WatchedPages})
