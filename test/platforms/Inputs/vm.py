# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Runs the %sweep lines of other lit tests in a virtual machine.

A test is a path under test/, then optionally `:` and its scenarios, with
commas. It is linked statically; with a `+` before it, it also runs preloaded.
Each run is judged on the host, by the outcome and the check lines of its own
test. Emulation is slow, so only the first and last size of a line are used.
"""

import argparse
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Iterator, NamedTuple

from vm_kernel import fetch_kernel

INPUTS = Path(__file__).resolve().parent
TEST_DIR = INPUTS.parents[1]
sys.path.append(str(TEST_DIR / "support"))
os.environ.pop("HARDENED_TEST_SLOW", None)
import sweep  # noqa: E402

LIBRARY = "libclang_rt.hardened_heap.so"


class Run(NamedTuple):
    words: list[str]
    expectation: argparse.Namespace
    size: int | None


def run_lines(source: Path) -> list[list[str]]:
    lines = re.findall(r"^// RUN:(.*\n)", source.read_text(), re.MULTILINE)
    return [shlex.split(line)
            for line in "".join(lines).replace("\\\n", "").splitlines()]


def copy_libraries(program: Path, root: Path) -> None:
    listing = subprocess.check_output(["ldd", program], text=True)
    for library in re.findall(r"(?:=> |\t)/(.*) \(0x", listing):
        (root / library).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("/" + library, root / library)


def build(args: argparse.Namespace, source: Path, mode: str) -> str:
    """Returns the program's path in the machine. Later boots reuse it."""
    program = args.root / f"{source.parent.name}-{source.name}.{mode}"
    if not program.exists():
        compiler, *flags = args.compiler
        if source.suffix == ".cpp":
            compiler += "++"
            flags += ["-std=c++17", "-fsized-deallocation"]
        _, *extra = next(words for words in run_lines(source)
                         if words[0] in ("%build_both", "%buildxx_both"))
        flags += [word.replace("%build_dir", str(args.build_dir))
                  for word in extra]
        flags.append("-static" if mode == "flag"
                     else "-fno-sanitize=hardened-heap")
        subprocess.run([compiler, source, *flags, "-s", "-o", program],
                       check=True)
        if mode == "preload":
            copy_libraries(program, args.root)
    return "/" + program.name


def plan_line(args: argparse.Namespace, source: Path, modes: list[str],
              words: list[str]) -> Iterator[Run]:
    at = words.index("%sweep")
    variables = dict(word.split("=", 1) for word in words[:at])
    given = variables.pop("%env_opts", "")
    line = sweep.parse_arguments(
        [f"--source={source}", "--program=", "--run=", "--preload=",
         *words[at + 1:]])
    for mode, options, size, *arguments in itertools.product(
            [mode for mode in modes if line.only in (None, mode)],
            line.options or [given],
            dict.fromkeys([line.sizes[0], line.sizes[-1]]),
            *map(sweep.alternatives, line.arguments)):
        # This kernel has no markers, and the heap must find that out itself.
        # Nor is there a symbolizer in the machine.
        if "guard_markers=0" in options or "symbolize=1" in options:
            continue
        environment = [f"{name}={text}" for name, text in variables.items()]
        environment.append(f"HARDENED_OPTIONS={args.options}:{options}")
        if mode == "preload":
            environment.append(f"LD_PRELOAD=/{LIBRARY}")
        yield Run([*environment, build(args, source, mode), *arguments,
                   *([] if size is None else [str(size)])], line, size)


def plan_test(args: argparse.Namespace, test: str) -> list[Run]:
    path, _, chosen = test.lstrip("+").partition(":")
    source = TEST_DIR / path
    modes = ["flag", "preload"] if test.startswith("+") else ["flag"]
    runs = [run for words in run_lines(source) if "%sweep" in words
            for run in plan_line(args, source, modes, words)]
    scenarios = set(chosen.split(",") if chosen else [])
    if not runs or scenarios.difference(*(run.words for run in runs)):
        sys.exit(f"error: {test} names something that has no run")
    return [run for run in runs if not scenarios or scenarios & {*run.words}]


def boot(args: argparse.Namespace, runs: list[Run]) -> list[bytes]:
    """Returns the output and the wait status of each run, in turn."""
    root = args.root
    (root / "plan").write_text(
        "".join("\t".join(run.words) + "\n" for run in runs))
    shutil.copy(args.build_dir / "lib" / LIBRARY, root)
    if not (root / "init").exists():
        subprocess.run([*args.compiler, "-fno-sanitize=hardened-heap",
                        "-static", INPUTS / "vm_init.c", "-o", root / "init"],
                       check=True)
    names = "\0".join(str(path.relative_to(root))
                      for path in sorted(root.rglob("*")))
    with open(args.work / "initramfs", "wb") as archive:
        subprocess.run(["cpio", "--quiet", "-0", "-o", "-H", "newc"], cwd=root,
                       input=names.encode() + b"\0", stdout=archive, check=True)
    (args.work / "results").unlink(missing_ok=True)
    subprocess.run(
        ["qemu-system-x86_64", "-accel", "tcg", "-cpu", "max", "-nic", "none",
         "-m", "2G", "-nodefaults", "-display", "none", "-no-reboot",
         "-serial", "file:console", "-debugcon", "file:results",
         "-kernel", fetch_kernel(args.build_dir / "test/cloud-kernel"),
         "-initrd", "initramfs", "-append",
         "console=ttyS0 quiet panic=-1 mitigations=off no_timer_check "
         + args.boot],
        cwd=args.work, stdin=subprocess.DEVNULL, check=True)
    return (args.work / "results").read_bytes().split(b"\x1e")[:-1]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build-dir", type=Path, required=True)
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--boot", default="", help="the kernel's parameters")
    parser.add_argument("--options", default="",
                        help="heap options that come before each run's own")
    parser.add_argument("--tests", nargs="+", required=True)
    parser.add_argument("--compiler", nargs=argparse.REMAINDER, required=True)
    args = parser.parse_args()
    args.root = args.work / "root"
    return args


def main() -> None:
    args = parse_arguments()
    for tool, package in (("qemu-system-x86_64", "qemu-system-x86"),
                          ("cpio", "cpio")):
        if not shutil.which(tool):
            sys.exit(f"error: this test needs {tool} (Debian: {package})")
    args.root.mkdir(parents=True, exist_ok=True)
    runs = [run for test in args.tests for run in plan_test(args, test)]
    results = boot(args, runs)
    failed = 0
    for run, output, status in zip(runs, results[::2], results[1::2]):
        if problem := sweep.find_problem(
                run.expectation, os.waitstatus_to_exitcode(int(status)),
                output, run.size):
            failed += 1
            print(f"{shlex.join(run.words)}\n{problem}. Its output:\n"
                  + output.decode(errors="replace"))
    if len(results) != 2 * len(runs):
        sys.exit(f"The machine stopped after {len(results) // 2} of "
                 f"{len(runs)} runs. Its console:\n"
                 + (args.work / "console").read_text(errors="replace"))
    print(f"{len(runs) - failed} runs passed, {failed} failed")
    sys.exit(failed != 0)


if __name__ == "__main__":
    main()
