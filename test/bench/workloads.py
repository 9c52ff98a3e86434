# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The list of workloads. Each one's standard output is its checksum."""

import os
from dataclasses import dataclass
from pathlib import Path

from errors import BenchError

INPUTS = Path(__file__).resolve().parent / "inputs"


@dataclass(frozen=True)
class Workload:
    name: str
    summary: str
    command: tuple[str, ...]
    # The Debian package with the program; empty for the benchmark's own.
    package: str = ""
    variables: tuple[str, ...] = ()
    is_server: bool = False
    # False where the cost of preloading is itself what is measured.
    preloads_baseline: bool = True


def tools_dir(build_dir: Path) -> Path:
    return build_dir / "test" / "bench"


def require(program: str, package: str = "") -> None:
    if not os.access(program, os.X_OK):
        remedy = (f"install {package}" if package else
                  "build the CMake target hardened-bench")
        raise BenchError(f"there is no program {program}: {remedy}")


def prepare(workload: Workload) -> None:
    program = Path(workload.command[0])
    if workload.is_server and not program.is_symlink():
        # Debian's server is this same file under another name. Its package
        # would also start a service, which a benchmark has no business doing.
        program.symlink_to("/usr/bin/redis-check-rdb")
    require(str(program), workload.package)


def _pattern(build_dir: Path, name: str, summary: str) -> Workload:
    return Workload(name, summary,
                    (str(tools_dir(build_dir) / "bench-patterns"), name))


def suite(build_dir: Path) -> list[Workload]:
    """The workloads of the geometric means."""
    programs = [
        Workload("python", "records through JSON, regular expressions, sets",
                 ("/usr/bin/python3", "-S", f"{INPUTS}/orders.py"), "python3",
                 ("PYTHONMALLOC=malloc", "PYTHONHASHSEED=0")),
        Workload("lua", "trees of tables and strings under the collector",
                 ("/usr/bin/lua5.4", f"{INPUTS}/documents.lua"), "lua5.4"),
        Workload("sqlite", "fill, index, query and change a database",
                 ("/usr/bin/sqlite3", "-bail", "-init", f"{INPUTS}/shop.sql",
                  ":memory:", ".quit"), "sqlite3"),
        Workload("clang", "compile C++ with -O2",
                 ("/usr/bin/clang++", "-std=c++17", "-O2", "-S", "-o", "-",
                  f"{INPUTS}/word_count.cpp"), "clang"),
        Workload("z3", "prove facts of bit-vector arithmetic",
                 ("/usr/bin/z3", f"{INPUTS}/arithmetic.smt2"), "z3"),
        Workload("redis", "a server under pipelined load on 127.0.0.1",
                 (str(tools_dir(build_dir) / "redis-server"),), "redis-tools",
                 is_server=True),
    ]
    return programs + [_pattern(build_dir, *entry) for entry in (
        ("small-churn", "replace blocks of 8 to 255 bytes among 1,000"),
        ("working-set", "replace blocks of up to 1 KiB among 250,000"),
        ("producer-consumer", "two threads allocate, two others free"),
        ("hand-off", "threads leave their blocks to a successor and exit"),
        ("short-threads", "threads that allocate 500 blocks and exit"),
        ("medium-buffers", "replace buffers of 16 KiB to 1 MiB among 128"),
        ("large-buffers", "replace buffers of 5 to 25 MiB among 4"),
        ("realloc-growth", "grow buffers by appending and by doubling"),
        ("containers", "C++ maps, lists, vectors, strings, shared pointers"),
    )]


def singles(build_dir: Path) -> list[Workload]:
    """The workloads of the single measurements."""
    return [_pattern(build_dir, *entry) for entry in (
        ("one-buffer", "allocate, fill and free 800 KB, over and over"),
        ("one-thread", "a thread churns private blocks"),
        ("two-threads", "two threads do that much each"),
    )] + [Workload("true", "start and exit", ("/bin/true",), "coreutils",
                   preloads_baseline=False)]
