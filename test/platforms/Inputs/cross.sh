# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
# shellcheck shell=bash
#
# What the scripts for other set-ups share. They source it with NAME TRIPLE CMAKE
# PYTHON BUILD, and it sets these and `source`, `cross` and `runtime`.
triple=$2 cmake=$3 python=$4 build=$5
source=$(cd "$(dirname "${BASH_SOURCE[0]}")/../../.." && pwd)
cross=$build/platforms/$1
runtime=$build/lib/hardened-heap/$triple

# Held to the end, since the runs share their temporary files too.
mkdir -p "$cross/bin"
exec 9>"$cross/lock"
flock 9

# Takes further arguments for CMake. It does nothing the second time.
configure() {
  [[ ! -e $cross/build.ninja ]] || return 0
  # Unpacking sanitizer_common again would take longer than compiling it.
  local compiler_rt
  compiler_rt=$(sed -n 's/^COMPILER_RT_SOURCE_DIR:PATH=//p' \
    "$build/CMakeCache.txt")
  if [[ -z $compiler_rt ]]; then
    compiler_rt=$cross/compiler-rt
    mkdir -p "$compiler_rt"
    ln -sfnr "$build/libsanitizer" "$compiler_rt/lib"
  fi
  "$cmake" -S "$source" -B "$cross" -G Ninja -DHARDENED_WERROR=ON \
    -DCMAKE_BUILD_TYPE=Release -DCOMPILER_RT_SOURCE_DIR="$compiler_rt" "$@"
}

# Builds these targets, and puts the runtime where the driver looks.
build_runtime() {
  "$cmake" --build "$cross" --target "$@"
  mkdir -p "$runtime"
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
