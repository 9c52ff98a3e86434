#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: compiler.sh CMAKE PYTHON BUILD CC CXX LEAST ARGUMENT...
# Builds everything with another compiler, where a warning is an error. Then runs
# the tests that the ARGUMENTs of run.py choose, of which at least LEAST must
# pass.
set -euo pipefail
# shellcheck source=test/platforms/Inputs/cross.sh
. "$(dirname "$0")/cross.sh" "$(basename "$4")" "" "${@:1:3}"

configure -DCMAKE_C_COMPILER="$4" -DCMAKE_CXX_COMPILER="$5"
"$cmake" --build "$cross"
run_tests "${@:6}"
