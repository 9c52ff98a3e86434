#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# usage: demo.sh BUILD_DIR
# Shows a bug that the system's heap misses and ours stops, then an installed
# program on our heap. Fails unless both really happen.
set -euo pipefail

build=$(readlink -f -- "${1:?usage: demo.sh BUILD_DIR}")
examples=$(dirname -- "$(readlink -f -- "${BASH_SOURCE[0]}")")
work=$(mktemp -d)
trap 'rm -rf -- "$work"' EXIT
cp -- "$examples/double_free.c" "$examples/count_words.pl" "$work"
cp -- "$examples/../LICENSE.TXT" "$work"
cd -- "$work"
ulimit -c 0
unset HARDENED_OPTIONS
PATH=$build/libexec/hardened-heap:$build/bin:$PATH

heading() { printf '\n== %s\n' "$1"; }

# Prints a command and its output, and keeps that output in the file "log".
# The shell's own notice of a signal is dropped.
show() {
  local status=0
  printf '$ %s\n' "$*"
  { "$@" >log 2>&1; } 2>/dev/null || status=$?
  cat log
  return "$status"
}

fail() {
  printf 'demo: error: %s\n' "$1" >&2
  exit 1
}

heading "A double free on the system's heap"
show clang double_free.c -o plain
show ./plain || true

heading "The same program on HardenedHeap"
show clang -fsanitize=hardened-heap double_free.c -o hardened
status=0
show ./hardened || status=$?
if ((status != 128 + 6)) || ! grep -q 'HardenedHeap: double-free' log; then
  fail "expected a report and SIGABRT, but the exit status was $status"
fi
echo "Stopped by SIGABRT."

heading "An installed program, unmodified, on HardenedHeap"
show env HARDENED_OPTIONS=print_stats=1 hardened-run perl count_words.pl LICENSE.TXT
grep -q 'HardenedHeap statistics' log || fail "perl did not run on the heap"
