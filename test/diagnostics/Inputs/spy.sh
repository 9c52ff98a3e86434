#!/bin/sh
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
#
# A symbolizer that notes its environment in a file beside it, then fails.
/bin/cat "/proc/$$/environ" >> "$0.ran"
exit 1
