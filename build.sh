#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# One command from a fresh clone to a build, the demo, the tests, the linters or
# the benchmark. It only installs packages and calls CMake and the runners.
set -euo pipefail

root=$(dirname -- "$(readlink -f -- "${BASH_SOURCE[0]}")")
build=$root/build

usage() {
  cat <<'EOF'
usage: ./build.sh [COMMAND]

With no command: install missing Debian packages, then build into build/.

  demo                  show a bug being stopped, and a real program on the heap
  test [--all] [ARGS]   run the tests, with --all the long ones too; ARGS go to lit
  lint [PATH...]        run the linters on everything, or on those files and folders
  bench [ARGS]          run the benchmark; --help lists its arguments
  help                  print this text

Environment:
  CC, CXX                    the compilers; clang and clang++ if neither is set
  HARDENED_SKIP_PACKAGES=1   install nothing, and use what is on the machine
EOF
}

usage_error() {
  printf "build.sh: error: %s; try './build.sh help'\n" "$1" >&2
  exit 2
}

# Installs the named package lists, on top of build.txt, and configures.
set_up() {
  "$root/.ci/install-packages" build "$@"
  local cc=${CC:-} cxx=${CXX:-} stamp=$build/configured-with
  [[ -n $cc$cxx ]] || cc=clang cxx=clang++
  # CMake's cache pins the compilers and the source directory of its first run.
  if [[ -f $stamp && $(<"$stamp") != "$root $cc $cxx" ]]; then
    rm -rf -- "$build/CMakeCache.txt" "$build/CMakeFiles"
  fi
  mkdir -p -- "$build"
  printf '%s\n' "$root $cc $cxx" >"$stamp"
  CC=$cc CXX=$cxx CMAKE_GENERATOR=Ninja \
    cmake -S "$root" -B "$build" -DCMAKE_BUILD_TYPE=Release \
    ${HARDENED_WERROR:+"-DHARDENED_WERROR=$HARDENED_WERROR"}
}

compile() { cmake --build "$build" --target all "$@"; }

if (($# == 0)); then
  set_up
  compile
  exit
fi

command=$1
shift
case $command in
  demo)
    (($# == 0)) || usage_error "demo takes no argument, but got '$1'"
    set_up
    compile
    exec "$root/examples/demo.sh" "$build"
    ;;
  test)
    lists=(test)
    for argument; do
      [[ $argument != --all ]] || lists+=(test-all)
    done
    set_up "${lists[@]}"
    compile hardened-test-deps
    exec /usr/bin/python3 "$root/test/run.py" --build-dir "$build" "$@"
    ;;
  lint)
    # clang-tidy reads the tests too, and so needs their headers.
    set_up test lint
    compile
    exec /usr/bin/python3 "$root/.ci/lint.py" --build-dir "$build" "$@"
    ;;
  bench)
    set_up bench
    compile hardened-bench
    exec /usr/bin/python3 "$root/test/bench/run.py" --build-dir "$build" "$@"
    ;;
  help | --help | -h) usage ;;
  *) usage_error "unknown command '$command'" ;;
esac
