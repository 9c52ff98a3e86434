#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Builds the driver with the CMake argument $1, as it would be installed.

"$CMAKE" -G Ninja -S "$SOURCE_DIR" -B out -DHARDENED_BUILD_TESTS=OFF \
  -DCMAKE_BUILD_TYPE=None -DCMAKE_BUILD_WITH_INSTALL_RPATH=ON \
  "$(sed -n 's/^COMPILER_RT_SOURCE_DIR:/-D&/p' "$BUILD_DIR/CMakeCache.txt")" "$1"
ninja -C out hardened-clang
out/bin/hardened-clang --version | grep 'clang version'
