#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Compares what the libraries define with exports.txt beside this script.

runtime=$PREFIX/lib/libclang_rt.hardened_heap
grep '^[^#]' "$INPUTS/exports.txt" | sort >expected

nm -Dj --defined-only "$runtime.so" | sort | diff expected -
# The archive has memset_explicit only where libc does.
if ! nm -Dj "$(cc -print-file-name=libc.so.6)" | grep '^memset_explicit@'; then
  sed -i /memset_explicit/d expected
fi
grep -oE '\w+' "$runtime.a.syms" | sort | diff expected -

# An archive may also define hidden names, in our own two namespaces.
public() {
  readelf -sW "$1" | awk '
    $5 ~ /^(GLOBAL|WEAK|UNIQUE)$/ && $7 != "UND" &&
    !($6 == "HIDDEN" &&
      $8 ~ /^_Z[A-Z]*(10__hardened|17__hardened_common)|^DW\.ref\./) {
      print $8
    }' | sort -u
}
public "$runtime.a" | diff <(grep -v _Z expected) -
public "${runtime}_cxx.a" | diff <(grep _Z expected) -

readelf -dlW "$runtime.so" >headers
grep GNU_RELRO headers
grep BIND_NOW headers
grep -E 'GNU_STACK.* RW ' headers
# The loader is a part of libc.
grep NEEDED headers | grep -v '\[ld-linux' | grep -o '\[.*' |
  diff <(echo '[libc.so.6]') -
