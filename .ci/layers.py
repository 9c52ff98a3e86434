#!/usr/bin/python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""usage: layers.py FILE...

Fails if a file of the runtime includes from a folder that is not below its
own. docs/design.md describes the folders.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# From the bottom up. Folders of one layer do not include each other.
LAYERS = ["platform", "flags", "report", "random", "memory", "block",
          "quarantine", "primary secondary", "cache", "errors", "scan",
          "heap", "inspect", "secret", "interpose", "copies", "api"]
HEIGHT = {folder: height for height, layer in enumerate(LAYERS)
          for folder in layer.split()}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]((?:\.\./)*(\w+)/[^">]*)')


def complaints(path: Path) -> Iterator[str]:
    own = path.resolve().parent.name
    if own not in HEIGHT:
        yield f"{path}: the folder {own}/ is in no layer"
        return
    for number, line in enumerate(path.read_text().splitlines(), 1):
        match = INCLUDE.match(line)
        if match and match[2] != own and \
                HEIGHT.get(match[2], -1) >= HEIGHT[own]:
            yield f"{path}:{number}: {match[1]} is not below {own}/"


def main() -> int:
    found = [text for name in sys.argv[1:] for text in complaints(Path(name))]
    for text in found:
        print(text)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
