// Installing guard markers takes page tables, and may fail for want of memory.
// The guards hold all the same, and later mappings get markers again.
//
// REQUIRES: native
// RUN: %build_both
// The numbers are ENOMEM, EINTR and EAGAIN.
// RUN: %sweep --sizes 12,4,11 once --options guard_markers=1

#include "limits_checks.h"
#include "limits_filter.h"

static volatile long pending_error, installed;

static long FailOnce(long number, long arguments[5]) {
  const long result =
      pending_error != 0 ? -pending_error : PassOn(number, arguments);
  pending_error = 0;
  installed += result == 0;
  return result;
}

// Nothing is freed, so only new mappings need markers.
static long MarkersForClasses(size_t least, size_t most) {
  installed = 0;
  for (size_t size = least; size < most; size = NextClassSize(size)) {
    AllocateMany(MIB / size, size);
  }
  return installed;
}

static void Once(size_t error) {
  InterceptWith(FailOnce);
  INSTALL_FILTER(ALLOW_PASSED_ON,
                 ON_ARGUMENT(madvise, 2, kGuardInstall, SECCOMP_RET_TRAP),
                 OTHERWISE(SECCOMP_RET_ALLOW));
  if (madvise(Scratch(PageSize()), 0, kGuardInstall) != 0) {
    SAY("skipped: the kernel has no markers");
    return;
  }
  pending_error = (long)error;
  MarkersForClasses(200, 1000);
  EXPECT(pending_error == 0);
  ExpectGuards();
  EXPECT(MarkersForClasses(2040, 8000) > 0);
}

SCENARIOS({"once", Once})
