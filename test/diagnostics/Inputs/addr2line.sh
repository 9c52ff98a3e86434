#!/bin/sh
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# addr2line for all but libc, whose debug information is slow to load.
case $* in
  */libc.so.*) exit 1 ;;
esac
exec addr2line "$@"
