# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The one kind of error that the benchmark reports to its user."""


class BenchError(Exception):
    """A failure whose message says all that the user needs."""
