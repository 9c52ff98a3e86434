#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: musl.sh CMAKE PYTHON BUILD [LEAST ARGUMENT...]
# Brings the musl runtime up to date, and puts it where BUILD's driver looks.
# Then runs the C tests that the ARGUMENTs of run.py choose, of which at least
# LEAST must pass.
set -euo pipefail
# shellcheck source=test/platforms/Inputs/cross.sh
. "$(dirname "$0")/cross.sh" musl x86_64-linux-musl "${@:1:3}"
shift 3

if [[ ! -e $cross/build.ninja ]]; then
  # Unpacking sanitizer_common again would take longer than compiling it.
  compiler_rt=$(sed -n 's/^COMPILER_RT_SOURCE_DIR:PATH=//p' \
    "$build/CMakeCache.txt")
  if [[ -z $compiler_rt ]]; then
    compiler_rt=$cross/compiler-rt
    mkdir -p "$compiler_rt"
    ln -sfnr "$build/libsanitizer" "$compiler_rt/lib"
  fi
  configure -DCOMPILER_RT_SOURCE_DIR="$compiler_rt"
fi
build_runtime hardened_shared hardened_static
ln -sfr "$build"/bin/hardened-{clang,run} "$cross/bin"
(($#)) || exit 0

run_tests "$1" --filter '\.c$' --param libc=musl \
  --param "cflags=--target=$triple --sysroot=\"$cross/sysroot\"" "${@:2}"
