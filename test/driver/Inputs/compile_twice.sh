#!/bin/sh
# usage: compile_twice.sh FOLDERS COMPILER...
# With FOLDERS first on PATH, compiles a buggy program twice, prints ccache's
# counters, then links the program and runs it.
set -eu
export PATH="$1:$PATH" CCACHE_DIR="$PWD/store"
shift
rm -rf store program
source=$(dirname "$0")/double_free.c
for _ in 1 2; do
  "$@" -fsanitize=hardened-heap -Werror -c "$source" -o program.o
done
ccache --print-stats
"$@" -fsanitize=hardened-heap program.o -o program
! ./program 2>&1
