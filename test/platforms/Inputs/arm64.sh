#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: arm64.sh CMAKE PYTHON BUILD [CPU PAGE_SIZE LEAST TEST...]
# Brings the arm64 runtime up to date, and puts it where BUILD's driver looks.
# Then runs the TESTs under qemu, of which at least LEAST must pass.
set -euo pipefail
# shellcheck source=test/platforms/Inputs/cross.sh
. "$(dirname "$0")/cross.sh" arm64 aarch64-linux-gnu "${@:1:3}"
shift 3

configure --toolchain "$source/cmake/$triple.cmake"
build_runtime hardened_shared hardened_static hardened_static_cxx model_test
# The tests are compiled here, so by this machine's driver.
ln -sfr "$build"/bin/hardened-clang{,++} "$cross/bin"
(($#)) || exit 0

qemu="qemu-aarch64 -L /usr/$triple -cpu $1 -p $2"
run_tests "$3" \
  --param "emulator=$qemu" --param "preload=$qemu -E LD_PRELOAD={}" \
  --param "cflags=--target=$triple" --param thin=1 "${@:4}"
