#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: i386.sh CMAKE PYTHON BUILD [LEAST ARGUMENT...]
# Brings the runtime for 32-bit x86 up to date, beside a copy of BUILD's driver.
# Then runs the tests that the ARGUMENTs of run.py choose, of which at
# least LEAST must pass.
set -euo pipefail
# shellcheck source=test/platforms/Inputs/cross.sh
. "$(dirname "$0")/cross.sh" i386 i686-linux-gnu "${@:1:3}"
shift 3

# BUILD's own driver has to go on refusing -m32.
runtime=$cross/lib/hardened-heap/$triple
configure --toolchain "$source/cmake/$triple.cmake"
build_runtime hardened_shared hardened_static hardened_static_cxx model_test
(($#)) || exit 0

cp -P "$build"/bin/hardened-clang{,++} "$cross/bin"
run_tests "$1" --param "cflags=--target=$triple" "${@:2}"
