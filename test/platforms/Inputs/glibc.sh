#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: glibc.sh CMAKE PYTHON BUILD VERSION LEAST ARGUMENT...
# Builds against that version of glibc, which micromamba takes from conda-forge
# with a GCC whose libraries suit it. Then runs the tests that the ARGUMENTs of
# run.py choose under that glibc's loader. At least LEAST must pass.
set -euo pipefail
# shellcheck source=test/platforms/Inputs/cross.sh
. "$(dirname "$0")/cross.sh" "glibc-$4" x86_64-conda-linux-gnu "${@:1:3}"

tools=$cross/tools
sysroot=$tools/$triple/sysroot
if [[ ! -e $cross/has-tools ]]; then
  micromamba create --yes --quiet --prefix "$tools" --override-channels \
    --channel conda-forge "sysroot_linux-64=$4" gxx_impl_linux-64=12
  touch "$cross/has-tools"
fi
# The driver needs that glibc too, if it is newer than the system's.
loader=-Wl,--dynamic-linker=$sysroot/lib64/ld-linux-x86-64.so.2
configure -DCMAKE_C_COMPILER="$tools/bin/$triple-gcc" \
  -DCMAKE_CXX_COMPILER="$tools/bin/$triple-g++" \
  -DCMAKE_EXE_LINKER_FLAGS="$loader -Wl,-rpath=$sysroot/lib64:$tools/lib"
"$cmake" --build "$cross"

mkdir -p "$cross/path"
for name in clang clang++; do
  ln -sf "$source/test/platforms/Inputs/sysroot_clang.sh" "$cross/path/$name"
done
# lit passes on little of the environment, so the links get a file instead.
command -v clang >"$cross/path/real-clang"
PATH=$cross/path:$PATH run_tests "$5" --param "glibc=$4" "${@:6}"
