# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The list of workloads. Each one's standard output is its checksum."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import generated
from errors import BenchError

INPUTS = generated.INPUTS
# A command of a few milliseconds needs more runs than the rest.
SHORT_RUNS = 50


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
    runs_per_round: int = 1
    # How many times its usual size it has.
    scale: int = 1
    # Where it runs, what fills that folder first, and the file or folder in it
    # that a run writes, which is checked like the output.
    folder: Optional[Path] = None
    make: Optional[generated.Maker] = None
    product: str = ""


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
    if workload.folder and workload.make:
        generated.ensure(workload.folder, workload.make)


def _pattern(build_dir: Path, name: str, summary: str) -> Workload:
    return Workload(name, summary,
                    (str(tools_dir(build_dir) / "bench-patterns"), name))


def programs(build_dir: Path) -> list[Workload]:
    """The real programs, which alone make the suite's means and chart."""
    data = tools_dir(build_dir) / "generated"
    return [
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
        Workload("shell", "a bash script of expansions, arrays and pipelines",
                 ("/bin/bash", f"{INPUTS}/access_log.sh"), "bash"),
        Workload("configure", "a configure script from autoconf, with gcc",
                 ("/bin/bash", "./configure", "CC=gcc"), "bash",
                 folder=data / "configure", make=generated.configure_script,
                 product="config.h"),
        Workload("php", "serialise sessions and render pages",
                 ("/usr/bin/php", "-n", f"{INPUTS}/pages.php"), "php-cli",
                 ("USE_ZEND_ALLOC=0",)),
        Workload("perl", "index text in nested hashes",
                 ("/usr/bin/perl", f"{INPUTS}/concordance.pl"), "perl",
                 ("PERL_HASH_SEED=0",)),
        Workload("numpy", "expressions on a matrix of 1000 by 1000",
                 ("/usr/bin/python3", "-s", f"{INPUTS}/matrices.py"),
                 "python3-numpy",
                 ("OPENBLAS_NUM_THREADS=1", "PYTHONHASHSEED=0")),
        Workload("file", "identify many files",
                 ("/usr/bin/file", "--files-from", "list"), "file",
                 folder=data / "file", make=generated.mixed_files),
        Workload("git", "show a history with its differences",
                 ("/usr/bin/git", "--git-dir=.", "log", "--stat", "--patch"),
                 "git", ("GIT_CONFIG_NOSYSTEM=1",),
                 folder=data / "git", make=generated.git_history),
        Workload("cppcheck", "analyse C++, as many small C++ objects",
                 ("/usr/bin/cppcheck", "--quiet", "--output-file=findings",
                  "stages.cpp"), "cppcheck", folder=data / "cppcheck",
                 make=generated.cpp_sources(100), product="findings"),
        Workload("doxygen", "document a hierarchy of classes as HTML",
                 ("/usr/bin/doxygen", f"{INPUTS}/Doxyfile"), "doxygen",
                 folder=data / "doxygen", make=generated.cpp_sources(100),
                 product="html"),
    ]


def patterns(build_dir: Path) -> list[Workload]:
    """One habit each, for finding out where a program's cost comes from."""
    return [_pattern(build_dir, *entry) for entry in (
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
                   preloads_baseline=False, runs_per_round=SHORT_RUNS)]


def worst_cases(build_dir: Path, scale: int) -> list[Workload]:
    """Work that allocators do badly at. Each has figures of its own."""
    program = str(tools_dir(build_dir) / "bench-worst")
    own = [Workload(name, summary, (program, name, str(scale)), scale=scale)
           for name, summary in (
        ("cache-drop", "free 99% of 400 MiB at random, then work lightly"),
        ("cache-turn-over", "replace the entries of 400 MiB twice, in order"),
        ("sleeping-threads", "500 threads work, then sleep"),
        ("fork-threads", "fork with 500 sleeping threads"),
        ("fork-buffers", "fork with 5,000 buffers of 256 KiB"),
        ("fork-children", "100 children of a busy parent use every size"),
        ("aligned-blocks", "replace size-aligned blocks of 8 to 64 KiB"),
        ("cleared-buffers", "replace buffers of 5 to 25 MiB, clearing each"),
        ("filled-buffers", "the same, filling each with another byte"),
        ("refilled-buffer", "take 300 KiB and fill it, over and over"),
        ("varied-buffers", "the same with 256 KiB to 2 MiB, at random"),
        ("sparse-buffers", "take 7 MiB and use 4 KiB, over and over"),
        ("small-copies", "memcpy 1 to 24 bytes between heap blocks"),
        ("long-sprintf", "sprintf 10 KB into a heap block"),
        ("short-strings", "short wide, padding and appending copies"),
        ("oversized-fgets", "read lines with a size beyond the block"),
        ("threads-fill", "two threads replace blocks of 8 to 900 bytes"),
    )]
    short = [Workload(f"short-{name}", summary, command, package,
                      preloads_baseline=False, runs_per_round=SHORT_RUNS)
             for name, summary, package, command in (
        ("ls", "list a folder", "coreutils", ("/bin/ls", str(INPUTS))),
        ("grep", "search a small file", "grep",
         ("/bin/grep", "SELECT", f"{INPUTS}/shop.sql")),
        ("bash", "bash -c :", "bash", ("/bin/bash", "-c", ":")),
        ("git", "git --version", "git", ("/usr/bin/git", "--version")),
        ("perl", "perl -e 1", "perl", ("/usr/bin/perl", "-e", "1")),
    )]
    loop = "for i in {1..300}; do x=$(echo $i); done; echo $x"
    appends = ("for i in (seq 6000); set -a l (string upper a$i); end; "
               "echo $l")
    return [*own, *short,
            Workload("growing-list", "a loop that appends to a list in fish",
                     ("/usr/bin/fish", "--no-config", "-c", appends), "fish",
                     (f"HOME={tools_dir(build_dir) / 'fish-home'}",)),
            Workload("subshells", "a loop of x=$(echo $i) in bash",
                     ("/bin/bash", "-c", loop), "bash",
                     preloads_baseline=False)]
