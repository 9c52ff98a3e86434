# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Finds the allocators to compare, and proves that they get preloaded."""

import functools
import platform
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from errors import BenchError

BASELINE = "glibc"
OURS = "hardened"
SCUDO = "scudo"


@dataclass(frozen=True)
class Allocator:
    name: str
    library: str
    # Environment variables beside LD_PRELOAD, as (name, value).
    settings: tuple[tuple[str, str], ...] = ()
    remedy: str = "check the path"

    def variables(self) -> list[str]:
        return [f"{name}={value}" for name, value
                in (("LD_PRELOAD", self.library), *self.settings)]


def _loaded_libc() -> str:
    maps = Path("/proc/self/maps").read_text(errors="replace")
    found = re.search(r"/.*/libc(\.so\.6|-[\d.]+\.so)$", maps, re.MULTILINE)
    if not found:
        raise BenchError("the baseline is glibc, which this system lacks")
    return found[0]


def _known(build_dir: Path, peers: dict[str, str]) -> dict[str, Allocator]:
    # glibc is preloaded like the others. That changes nothing for most
    # programs, and puts its malloc ahead of one that a program links.
    libc = _loaded_libc()
    defaults = {
        BASELINE: (libc, "install libc6"),
        OURS: (f"{build_dir}/lib/libclang_rt.hardened_heap.so",
               "run ./build.sh"),
        SCUDO: ("/usr/lib/llvm-22/lib/clang/22/lib/linux/libclang_rt."
                f"scudo_standalone-{platform.machine()}.so",
                "install libclang-rt-22-dev"),
        "mimalloc": (str(Path(libc).with_name("libmimalloc.so.2")),
                     "install libmimalloc2.0"),
    }
    defaults.update({name: (str(Path(path).absolute()), "check the path")
                     for name, path in peers.items()})
    faster_scudo = (("SCUDO_OPTIONS", "GWP_ASAN_Enabled=0"),)
    return {name: Allocator(name, library,
                            faster_scudo if name == SCUDO else (), remedy)
            for name, (library, remedy) in defaults.items()}


def choose(build_dir: Path, peers: dict[str, str], options: dict[str, str],
           only: list[str]) -> list[Allocator]:
    """Returns the allocators of a run. The baseline is always the first."""
    known = _known(build_dir, peers)
    for name, value in options.items():
        if name in known:
            raise BenchError(f"--options: the name {name!r} is taken")
        known[name] = Allocator(name, known[OURS].library,
                                (("HARDENED_OPTIONS", value),),
                                known[OURS].remedy)
    for name in only:
        if name not in known:
            raise BenchError(f"--only: no allocator is named {name!r}; "
                             f"there are {', '.join(known)}")
    chosen = [allocator for name, allocator in known.items()
              if not only or name in only or name == BASELINE]
    for allocator in chosen:
        if not Path(allocator.library).is_file():
            raise BenchError(
                f"{allocator.name}: there is no library {allocator.library}: "
                f"{allocator.remedy}, or leave it out with --only")
        if re.search(r"[ :]", allocator.library):
            raise BenchError(
                f"{allocator.name}: LD_PRELOAD cannot hold a path with a "
                f"space or a colon: {allocator.library}")
    return chosen


@functools.cache
def verify_preload(library: str, program: str) -> None:
    """Asks the dynamic loader whose malloc and free `program` would get."""
    trace = subprocess.run(
        [program], stdin=subprocess.DEVNULL, capture_output=True, check=False,
        env={"LD_PRELOAD": library, "LD_TRACE_LOADED_OBJECTS": "1",
             "LD_WARN": "1", "LD_BIND_NOW": "1", "LD_DEBUG": "bindings"},
    ).stderr.decode(errors="replace")
    providers = set(re.findall(
        r" to (.+) \[\d+\]: normal symbol `(?:malloc|free)'", trace))
    # A program that is not position-independent lends its libraries a stub,
    # which leads to the same place as its own calls.
    providers.discard(program)
    if providers != {library}:
        actual = ", ".join(sorted(providers - {library})) or "the program"
        raise BenchError(f"preloading {library} has no effect on {program}: "
                         f"malloc and free come from {actual}")
