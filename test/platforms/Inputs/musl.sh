#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: musl.sh CMAKE PYTHON BUILD [LEAST ARGUMENT...]
# Brings the musl runtime up to date, and puts it where BUILD's driver looks.
# Then runs the C tests that the ARGUMENTs of run.py choose, of which at least
# LEAST must pass.
set -euo pipefail
cmake=$1 python=$2 build=$3
shift 3
source=$(cd "$(dirname "$0")/../../.." && pwd)
triple=x86_64-linux-musl
cross=$build/platforms/musl
runtime=$build/lib/hardened-heap/$triple

# Held to the end, since the runs share their temporary files too.
mkdir -p "$cross/bin" "$runtime"
exec 9>"$cross/lock"
flock 9

if [[ ! -e $cross/build.ninja ]]; then
  # Unpacking sanitizer_common again would take longer than compiling it.
  compiler_rt=$(sed -n 's/^COMPILER_RT_SOURCE_DIR:PATH=//p' \
    "$build/CMakeCache.txt")
  if [[ -z $compiler_rt ]]; then
    compiler_rt=$cross/compiler-rt
    mkdir -p "$compiler_rt"
    ln -sfnr "$build/libsanitizer" "$compiler_rt/lib"
  fi
  "$cmake" -S "$source" -B "$cross" -G Ninja \
    --toolchain "$source/cmake/$triple.cmake" \
    -DCOMPILER_RT_SOURCE_DIR="$compiler_rt"
fi
"$cmake" --build "$cross" --target hardened_shared hardened_static
ln -sfr "$cross"/lib/libclang_rt.* "$runtime"
ln -sfr "$build"/bin/hardened-{clang,run} "$cross/bin"
(($#)) || exit 0

least=$1
shift
"$python" "$source/test/run.py" --build-dir "$cross" --filter '\.c$' \
  --param libc=musl \
  --param "cflags=--target=$triple --sysroot=\"$cross/sysroot\"" "$@" |
  tee "$cross/results"
read -r passed _ < <(tail -n 1 "$cross/results")
if ((passed < least)); then
  echo "error: only $passed tests ran, of at least $least" >&2
  exit 1
fi
