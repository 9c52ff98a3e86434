#!/bin/bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: disassemble_arm64.sh LIBRARY FUNCTION
# Goes by address, since objdump knows a function by only one of its aliases.
set -euo pipefail
read -r start size _ < <(aarch64-linux-gnu-nm -DS "$1" | grep " $2\$")
aarch64-linux-gnu-objdump -d --no-show-raw-insn "$1" \
  --start-address=$((16#$start)) --stop-address=$((16#$start + 16#$size))
