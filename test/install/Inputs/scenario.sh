#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# Usage: scenario.sh CMAKE SOURCE_DIR BUILD_DIR NAME [ARGUMENT...]
#
# Installs into a temporary folder, moves the installation to PREFIX, and runs
# NAME.sh beside it, with a copy of the sample project in project/.
set -euo pipefail

export CMAKE=$1 SOURCE_DIR=$2 BUILD_DIR=$3 INPUTS=$2/test/install/Inputs
work=$(realpath "$(mktemp -d)")
trap 'rm -rf -- "$work"' EXIT
cd "$work"
"$CMAKE" --install "$BUILD_DIR" --prefix "$work/first" >/dev/null
export PREFIX=$work/moved
mv first "$PREFIX"
cp -R "$INPUTS/project" .

fail() {
  echo "error: $*" >&2
  exit 1
}

# stopped KIND COMMAND...: it must end with that report and SIGABRT.
stopped() {
  local status=0
  "${@:2}" 2>report || status=$?
  if ((status != 134)) || ! grep "ERROR: HardenedHeap: $1 on" report; then
    fail "no $1 from '${*:2}', but status $status: $(<report)"
  fi
}

# A sample program must run cleanly, and be stopped when its library errs.
protected() {
  "$@"
  stopped double-free "$@" bug
}

export -f fail stopped protected
bash -euxo pipefail "$INPUTS/$4.sh" "${@:5}"
