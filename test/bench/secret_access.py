# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Compares one access to a secret with the same under libsodium."""

import subprocess
from pathlib import Path

from errors import BenchError
from ratios import Figure


def measure(build_dir: Path, rounds: int) -> dict[str, dict[str, Figure]]:
    """The figures, by description and then by kind of access."""
    program = build_dir / "test/bench/bench-secrets"
    times: dict[str, list[tuple[float, float]]] = {}
    no_variables: dict[str, str] = {}
    for _ in range(rounds):
        run = subprocess.run([program], env=no_variables, capture_output=True,
                             text=True, check=False)
        if run.returncode != 0:
            raise BenchError(f"{program} ended with status {run.returncode}: "
                             f"{run.stderr.strip()}")
        for kind, ours, theirs in map(str.split, run.stdout.splitlines()):
            times.setdefault(kind, []).append((float(ours), float(theirs)))
    return {
        "hardened, ns": {kind: Figure.of([ours for ours, _ in pairs])
                         for kind, pairs in times.items()},
        "libsodium, ns": {kind: Figure.of([theirs for _, theirs in pairs])
                          for kind, pairs in times.items()},
        "time against libsodium": {
            kind: Figure.of([ours / theirs for ours, theirs in pairs])
            for kind, pairs in times.items()},
    }
