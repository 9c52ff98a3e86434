# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Usage: expect.py OUTCOME COMMAND...

Succeeds only if COMMAND ends with OUTCOME: the name of a signal, such as
SIGABRT, or an exit status. Unlike `not --crash`, it tells crashes apart.
"""

import signal
import subprocess
import sys


def outcome(returncode: int) -> str:
    if returncode < 0:
        return signal.Signals(-returncode).name
    return str(returncode)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    expected, *command = sys.argv[1:]
    actual = outcome(subprocess.call(command))
    if actual != expected:
        sys.exit(f"expect.py: ended with {actual}, not with {expected}")


if __name__ == "__main__":
    main()
