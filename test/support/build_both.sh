#!/bin/sh
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: build_both.sh SOURCE STEM CLANG HARDENED_CLANG FLAGS...
# Compiles SOURCE once, then links STEM.flag with the runtime and STEM.plain
# without it.
set -eu
source=$1 stem=$2 clang=$3 hardened_clang=$4
shift 4
set -- -Qunused-arguments "$@"
"$clang" -c "$source" -o "$stem.o" "$@"
"$clang" "$stem.o" -o "$stem.plain" "$@"
"$hardened_clang" -fsanitize=hardened-heap "$stem.o" -o "$stem.flag" "$@" \
  ${HARDENED_TEST_LINK:+"$HARDENED_TEST_LINK"}
