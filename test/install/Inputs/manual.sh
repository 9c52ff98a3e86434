#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Checks the pages' syntax, and that they list exactly the options of help=1.

mandoc -T lint -W error "$PREFIX"/share/man/man*/*
page=$PREFIX/share/man/man7/hardened-heap-options.7
HARDENED_OPTIONS=help=1 "$PREFIX/bin/hardened-run" true 2>help
sed -nE 's/^\s+([a-z0-9_]+)( ?=.*)?$/\1/p' help | sort >options
sed -nE 's/^\\fB([a-z0-9_]+)\\fR \(.*/\1/p' "$page" | sort | diff options -
grep -F '\fBcanaries\fR (0 or 1; default 1)' "$page"
grep -F '\fBexitcode\fR (0 to 255; default 1)' "$page"
grep -F 'Check the bytes on both sides of a block' "$page"
