# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
# shellcheck shell=bash
#
# What arm64.sh and musl.sh share. They source it with NAME TRIPLE CMAKE PYTHON
# BUILD, and it sets these and `source`, `cross` and `runtime`.
triple=$2 cmake=$3 python=$4 build=$5
source=$(cd "$(dirname "${BASH_SOURCE[0]}")/../../.." && pwd)
cross=$build/platforms/$1
runtime=$build/lib/hardened-heap/$triple

# Held to the end, since the runs share their temporary files too.
mkdir -p "$cross/bin" "$runtime"
exec 9>"$cross/lock"
flock 9

# Takes further arguments for CMake.
configure() {
  "$cmake" -S "$source" -B "$cross" -G Ninja \
    --toolchain "$source/cmake/$triple.cmake" "$@"
}

# Builds these targets, and puts the runtime where BUILD's driver looks.
build_runtime() {
  "$cmake" --build "$cross" --target "$@"
  ln -sfr "$cross"/lib/libclang_rt.* "$runtime"
}

# Takes LEAST and the arguments of run.py. At least LEAST tests must pass.
run_tests() {
  local passed
  "$python" "$source/test/run.py" --build-dir "$cross" "${@:2}" |
    tee "$cross/results"
  read -r passed _ < <(tail -n 1 "$cross/results")
  if ((passed < $1)); then
    echo "error: only $passed tests ran, of at least $1" >&2
    exit 1
  fi
}
