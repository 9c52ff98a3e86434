# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Runs the modules of CPython's test suite that are named after the runtime."""

import sys

from harness import Scratch

with Scratch() as scratch:
    print(scratch.run("/usr/bin/python3", "-m", "test", "-W", *sys.argv[2:],
                      PYTHONMALLOC="malloc"))
    scratch.require_heap_used("python3*")
