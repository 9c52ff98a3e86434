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
configure -DCMAKE_C_COMPILER="$tools/bin/$triple-gcc" \
  -DCMAKE_CXX_COMPILER="$tools/bin/$triple-g++"
"$cmake" --build "$cross"

# clang reads these flags from a file, whatever the path holds.
cat >"$cross/flags" <<END
--target=$triple "--sysroot=$sysroot" "--gcc-toolchain=$tools"
--start-no-unused-arguments "--ld-path=$(command -v ld.bfd)"
-Xlinker "--dynamic-linker=$sysroot/lib64/ld-linux-x86-64.so.2"
-Xlinker --disable-new-dtags -Xlinker "-rpath=$sysroot/lib64:$tools/lib"
"-L$tools/lib" -ldl
--end-no-unused-arguments
END
run_tests "$5" --param "cflags=@\"$cross/flags\"" --param "glibc=$4" "${@:6}"
