#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# A clang or clang++ whose programs run on the glibc that glibc.sh has installed.
# That script makes the links by which this is started.
set -euo pipefail
triple=x86_64-conda-linux-gnu
here=$(dirname "$0")
tools=$(dirname "$here")/tools
sysroot=$tools/$triple/sysroot
headers=("$tools/lib/gcc/$triple"/*/include/c++)

flags=("--target=$triple" "--sysroot=$sysroot" "--gcc-toolchain=$tools"
  --start-no-unused-arguments "--ld-path=$(command -v ld.bfd)" "-L$tools/lib"
  -cxx-isystem "${headers[0]}" -cxx-isystem "${headers[0]}/$triple")
[[ $0 != *++ ]] || flags+=(--driver-mode=g++)
# A static PIE with a run path dies before main.
[[ " $* " == *" -static"?(-pie)" "* ]] || flags+=(
  -Xlinker "--dynamic-linker=$sysroot/lib64/ld-linux-x86-64.so.2"
  -Xlinker --disable-new-dtags -Xlinker "-rpath=$sysroot/lib64:$tools/lib")
exec "$(<"$here/real-clang")" "${flags[@]}" --end-no-unused-arguments "$@" \
  --start-no-unused-arguments -ldl --end-no-unused-arguments
