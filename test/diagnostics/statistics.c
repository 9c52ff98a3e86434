// All three forms of the statistics follow a class's blocks from live to
// quarantined, cached and released, and show the defences that are in force.
//
// REQUIRES: glibc, native
// UNSUPPORTED: base-options
// RUN: %build_both
// RUN: %sweep --check TEXT,ON --options print_stats=1 text
// RUN: %sweep --check XML xml
// RUN: %sweep --check OFF text \
// RUN:   --options zero_on_free=0:guard_markers=0:sample_rate=1000000:track_origins=1
// RUN: %sweep --check REFUSED no-markers

// TEXT: live KiB cached quarantined open KiB released KiB
// TEXT: {{^}} 1024 2000 1985 {{[1-9][0-9]*}} 0 {{2[0-9][0-9][0-9]}} 0{{$}}
// TEXT: {{^}} 1024 1 1 0 {{[1-9][0-9]+ [0-9]+ 1[0-9][0-9][0-9]$}}
// At exit:
// TEXT: {{^}} 1024 1 1 0 {{[1-9][0-9]+ [0-9]+ 1[0-9][0-9][0-9]$}}
// ON: Defences: zero_on_free=on check_write_after_free=on {{.*}} sampling=off track_origins=off handle_segv=off

// XML: <class size="1024" live="2000" live_bytes="2032000" cached="{{[1-9][0-9]*}}" quarantined="0" {{.*}} released{{[a-z_]*}}="0"
// XML: <class size="1024" live="1" live_bytes="1016" cached="0" quarantined="{{[1-9][0-9]+}}" {{.*}} released{{[a-z_]*}}="{{[12][0-9]+}}"
// XML: "canaries"{{.*}}"on"

// OFF: Defences: zero_on_free=off check_write_after_free=off {{.*}} guards=mprotect {{.*}} sampling=on track_origins=on
// REFUSED: Defences: {{.*}} guards=mprotect

#include "../compatibility/limits_filter.h"

static void FillAndEmpty(void (*show)(void)) {
  char **blocks = AllocateMany(2000, 1016);
  show();
  FreeMany(blocks + 1);
  malloc_trim(0);
  show();
}

static void ShowXml(void) { EXPECT(malloc_info(0, stderr) == 0); }
static void Text(UNUSED size_t size) { FillAndEmpty(malloc_stats); }
static void Xml(UNUSED size_t size) { FillAndEmpty(ShowXml); }

// Starts again as on a kernel without guard markers, with the option still on.
static void NoMarkers(UNUSED size_t size) {
  INSTALL_FILTER(
      ON_ARGUMENT(madvise, 2, kGuardInstall, SECCOMP_RET_ERRNO | EINVAL),
      OTHERWISE(SECCOMP_RET_ALLOW));
  execl("/proc/self/exe", "statistics", "text", NULL);
  FAIL("exec failed");
}

SCENARIOS({"text", Text}, {"xml", Xml}, {"no-markers", NoMarkers})
