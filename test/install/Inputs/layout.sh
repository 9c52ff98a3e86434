#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Checks the files of a moved installation, and runs its commands.

for file in include/sanitizer/hardened_heap{.hpp,_interface.h} \
  share/man/man1/hardened-{clang,clang++,run}.1; do
  test -s "$PREFIX/$file"
done
cmp "$SOURCE_DIR/LICENSE.TXT" "$PREFIX/share/doc/hardened-heap/copyright"

# The search covers debug information too, as long as that is not compressed.
if grep -rlF -e "$SOURCE_DIR" -e "$BUILD_DIR" -e "$PWD/first" \
  --exclude='*.md' "$PREFIX"; then
  fail "these files name the source tree, the build tree or the first prefix"
fi
[[ -z $(find "$PREFIX" -lname '/*' -o -xtype l) ]] || fail "a link is not movable"
readelf -d "$PREFIX"/bin/* "$PREFIX"/lib/*.so >dynamic
if grep -E 'RPATH|RUNPATH' dynamic; then
  fail "an installed file has an rpath"
fi

"$PREFIX/bin/hardened-run" --help | grep '^usage: hardened-run'
clang project/{app,notes}.c -o plain
protected "$PREFIX/bin/hardened-run" ./plain
PATH=$PREFIX/libexec/hardened-heap:$PATH \
  clang -fsanitize=hardened-heap project/{app,notes}.c -o flag
protected ./flag

rm "$PREFIX/lib/libclang_rt.hardened_heap.a"
if "$CMAKE" -G Ninja -S "$INPUTS/consumer" -B out -DLANGUAGES=C \
  "-DCMAKE_PREFIX_PATH=$PREFIX" 2>complaint; then
  fail "find_package accepted an installation without its archive"
fi
grep 'The installation lacks' complaint
