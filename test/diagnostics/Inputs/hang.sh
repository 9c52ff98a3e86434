#!/bin/sh
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# A symbolizer that never answers. It ends with the program that asks.
while read -r _; do :; done
