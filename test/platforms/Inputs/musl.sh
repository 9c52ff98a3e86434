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

configure --toolchain "$source/cmake/$triple.cmake"
build_runtime hardened_shared hardened_static
ln -sfr "$build"/bin/hardened-{clang,run} "$cross/bin"
(($#)) || exit 0

run_tests "$1" --filter '\.c$' --param libc=musl \
  --param "cflags=--target=$triple --sysroot=\"$cross/sysroot\"" "${@:2}"
