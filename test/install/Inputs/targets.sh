#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Builds consumer/ with the compilers $1 and $2 and the languages $3. $4 is
# "package" for find_package, or "fetch" for FetchContent.

cp -R "$INPUTS/consumer" .
if [[ $4 == fetch ]]; then
  mkdir origin
  cp -R "$SOURCE_DIR"/{CMakeLists.txt,cmake,include,lib} origin
  git -C origin init -q -b main
  git -C origin add .
  git -C origin -c user.name=test -c user.email=test@localhost commit -qm Import
  from=("-DREPOSITORY=file://$PWD/origin"
    "$(sed -n 's/^COMPILER_RT_SOURCE_DIR:/-D&/p' "$BUILD_DIR/CMakeCache.txt")")
else
  mv "$PREFIX" "my prefix"
  from=("-DCMAKE_PREFIX_PATH=$PWD/my prefix")
fi
CC=$1 CXX=$2 LDFLAGS=-Wl,--as-needed \
  "$CMAKE" -G Ninja -S consumer -B out "-DLANGUAGES=$3" "${from[@]}"
ninja -C out

for kind in static shared; do
  protected "out/c_$kind"
  if [[ $3 == *CXX* ]]; then
    "out/cxx_$kind"
    stopped dealloc-size-mismatch "out/cxx_$kind" bug
  fi
done
readelf -d out/c_static >needed
if grep -E 'NEEDED.*(stdc\+\+|hardened)' needed; then
  fail "the static target gave a C program another library to load"
fi
# No library on the link line uses this one, so only the dynamic list exports it.
nm -D --defined-only out/c_static | grep -w malloc_object_size
nm --defined-only out/libnotes_static.so >symbols
if grep -w malloc symbols; then
  fail "a shared library got a heap of its own"
fi

if [[ $4 == fetch ]]; then
  "$CMAKE" --install out --prefix parent
  [[ ! -e parent && ! -e out/CPackConfig.cmake ]] || fail "the parent installs us"
  [[ ! -e out/compile_commands.json ]] || fail "compile commands are forced on"
fi
