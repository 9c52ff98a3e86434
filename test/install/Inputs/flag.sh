#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Builds the sample project with the build system $1, changing only the compiler
# and the flag.

export PATH=$PREFIX/bin:$PATH CC=hardened-clang
export CFLAGS=-fsanitize=hardened-heap LDFLAGS=-fsanitize=hardened-heap
cd project || exit
case $1 in
  cmake) "$CMAKE" -G Ninja -B out && ninja -C out ;;
  cmake-lto)
    printf '%s\n' 'add_library(archive STATIC notes.c)' \
      'add_executable(archived app.c)' \
      'target_link_libraries(archived archive)' \
      'include(CheckIPOSupported)' 'check_ipo_supported()' >>CMakeLists.txt
    "$CMAKE" -G Ninja -B out -DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON
    ninja -C out
    protected out/archived
    ;;
  meson) meson setup out && ninja -C out ;;
  autoconf) autoconf && mkdir out && (cd out && ../configure && make) ;;
  make) mkdir out && make -C out -f ../plain.mk VPATH=.. ;;
esac
protected out/app
