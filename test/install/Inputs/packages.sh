#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Makes both packages and unpacks them. The .deb is never installed.

"${CMAKE%cmake}cpack" --config "$BUILD_DIR/CPackConfig.cmake" -B "$PWD/out"
mkdir tarball
tar -xf out/*.tar.gz -C tarball --strip-components=1
dpkg-deb --extract out/*.deb deb
[[ $(dpkg-deb --field out/*.deb Package) == hardened-heap ]] || fail "wrong name"
dpkg-deb --field out/*.deb Depends | grep libc6

files() { find "$1" ! -type d -printf '%P\n' | sort; }
for root in tarball deb/usr; do
  diff <(files "$PREFIX") <(files "$root")
  "$root/bin/hardened-clang" -fsanitize=hardened-heap project/{app,notes}.c -o app
  protected ./app
done

# Every path holds our name, so no version of clang or libclang-rt has it. Nor
# does any other package on this machine.
files deb | sed 's|^|/|' >paths
if grep -vi hardened paths; then
  fail "these paths could belong to another package"
fi
mapfile -t paths <paths
dpkg-query --search "${paths[@]}" >owners 2>/dev/null || true
if grep -v '^hardened-heap:' owners; then
  fail "these paths belong to another package"
fi
