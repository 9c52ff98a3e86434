#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Links with pkg-config's flags a program whose own code never allocates.

export PKG_CONFIG_PATH=$PREFIX/lib/pkgconfig
[[ $("$PREFIX/bin/hardened-run" --version) == \
  *" $(pkg-config --modversion hardened-heap)" ]] || fail "the versions differ"
read -ra flags < <(pkg-config --cflags --libs hardened-heap)
gcc -shared -fPIC project/notes.c -o libnotes.so
for compiler in gcc clang; do
  "$compiler" -Wl,--as-needed -include sanitizer/hardened_heap_interface.h \
    project/app.c "$PWD/libnotes.so" "${flags[@]}" -o app
  protected ./app
done
