#!/bin/sh
# usage: compare.sh HARDENED_RUN SCRATCH PROGRAMS COMMAND...
#
# Runs COMMAND on glibc's heap and on ours, each time in an empty directory, and
# prints its output. Fails unless both runs succeed with the same output, and
# each of PROGRAMS, a list of words, left statistics that show it allocated.
set -eu
hardened_run=$1 scratch=$2 programs=$3
shift 3

fail() {
  echo "error: $1" >&2
  exit 1
}

rm -rf "$scratch"
mkdir -p "$scratch/glibc" "$scratch/hardened" "$scratch/logs"
cd "$scratch"
(cd glibc && "$@") >glibc.out 2>&1 ||
  fail "the run on glibc failed: $(tail glibc.out)"

export HARDENED_OPTIONS="print_stats=1:log_path='$scratch/logs/%b'"
status=0
(cd hardened && "$hardened_run" "$@") >hardened.out 2>&1 || status=$?
unset HARDENED_OPTIONS

# A child's death need not show in the status of its parent.
! grep -rh -A20 'ERROR: HardenedHeap' logs >&2 || fail "there was a report"
[ "$status" = 0 ] || fail "exit status $status: $(tail hardened.out)"
diff glibc.out hardened.out >&2 || fail "the outputs differ"
for program in $programs; do
  grep -q '^Small blocks: .* in [1-9][0-9]* KiB' "logs/$program"* ||
    fail "$program did not run on the heap"
done
cat hardened.out
