#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: arm64.sh CMAKE PYTHON BUILD [CPU PAGE_SIZE LEAST TEST...]
# Brings the arm64 runtime up to date, and puts it where BUILD's driver looks.
# Then runs the TESTs under qemu, of which at least LEAST must pass.
set -euo pipefail
cmake=$1 python=$2 build=$3
shift 3
source=$(cd "$(dirname "$0")/../../.." && pwd)
triple=aarch64-linux-gnu
cross=$build/platforms/arm64
runtime=$build/lib/hardened-heap/$triple

# Held to the end, since the runs share their temporary files too.
mkdir -p "$cross/bin" "$runtime"
exec 9>"$cross/lock"
flock 9

if [[ ! -e $cross/build.ninja ]]; then
  "$cmake" -S "$source" -B "$cross" -G Ninja \
    --toolchain "$source/cmake/$triple.cmake"
fi
"$cmake" --build "$cross" \
  --target hardened_shared hardened_static hardened_static_cxx model_test
ln -sfr "$cross"/lib/libclang_rt.* "$runtime"
# The tests are compiled here, so by this machine's driver.
ln -sfr "$build"/bin/hardened-clang{,++} "$cross/bin"
(($#)) || exit 0

qemu="qemu-aarch64 -L /usr/$triple -cpu $1 -p $2"
least=$3
shift 3
"$python" "$source/test/run.py" --build-dir "$cross" \
  --param "emulator=$qemu" --param "preload=$qemu -E LD_PRELOAD={}" \
  --param "cflags=--target=$triple" --param thin=1 "$@" | tee "$cross/results"
read -r passed _ < <(tail -n 1 "$cross/results")
if ((passed < least)); then
  echo "error: only $passed tests ran, of at least $least" >&2
  exit 1
fi
